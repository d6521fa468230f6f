"""Starting the command in tests. A session's closing report takes seconds, so it is asked for."""

import sys

SESSION_COMMANDS = ("demo", "run", "attach", "simulate", "replay")
REPORT_WRITER = "reachlab.session.runners.result._write_report"
_AS_IT_IS = "import runpy; runpy.run_module('reachlab', run_name='__main__', alter_sys=True)"
_WITHOUT_REPORT = (
    f"from unittest.mock import patch; patch({REPORT_WRITER!r}, return_value=None).start(); "
    + _AS_IT_IS
)


def skips_report(arguments, report):
    return not report and arguments[0] in SESSION_COMMANDS


def program_for(arguments, *, report):
    """Python source that runs the command whose words are in `sys.argv`."""
    return _WITHOUT_REPORT if skips_report(arguments, report) else _AS_IT_IS


def command_line(*arguments, report=False):
    program = ["-c", _WITHOUT_REPORT] if skips_report(arguments, report) else ["-m", "reachlab"]
    return [sys.executable, *program, *map(str, arguments)]
