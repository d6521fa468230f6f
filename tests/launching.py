"""Starting the command in tests. A session's closing report takes seconds, so it is asked for."""

import sys
from unittest.mock import patch

SESSION_COMMANDS = ("demo", "run", "attach", "simulate", "replay")
_REPORT_WRITER = "reachlab.session.runners.result._write_report"
#: Allocations between collections. At Python's 700, the collector slows every import.
COLLECT_EVERY = 50_000
_COLLECT_LESS = f"import gc; gc.set_threshold({COLLECT_EVERY})"
_NO_REPORT = f"from unittest.mock import patch; patch({_REPORT_WRITER!r}, lambda *_: None).start()"
_RUN = "import runpy; runpy.run_module('reachlab', run_name='__main__', alter_sys=True)"
_AS_IT_IS = f"{_COLLECT_LESS}; {_RUN}"
_WITHOUT_REPORT = f"{_COLLECT_LESS}; {_NO_REPORT}; {_RUN}"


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
