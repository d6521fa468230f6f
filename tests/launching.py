"""Starting the command in tests. A session's closing report takes seconds, so it is asked for."""

import sys
from unittest.mock import patch

SESSION_COMMANDS = ("demo", "run", "attach", "simulate", "replay")
_REPORT_WRITER = "reachlab.session.runners.result._write_report"
_AS_IT_IS = "import runpy; runpy.run_module('reachlab', run_name='__main__', alter_sys=True)"
_WITHOUT_REPORT = (
    f"from unittest.mock import patch; patch({_REPORT_WRITER!r}, return_value=None).start(); "
    + _AS_IT_IS
)


def without_report():
    """For a session in this process. Use it in a `with` block."""
    return patch(_REPORT_WRITER, return_value=None)


def _skips_report(arguments, report):
    return not report and arguments[0] in SESSION_COMMANDS


def program_for(arguments, *, report):
    """Python source that runs the command whose words are in `sys.argv`."""
    return _WITHOUT_REPORT if _skips_report(arguments, report) else _AS_IT_IS


def command_line(*arguments, report=False):
    program = ["-c", _WITHOUT_REPORT] if _skips_report(arguments, report) else ["-m", "reachlab"]
    return [sys.executable, *program, *map(str, arguments)]
