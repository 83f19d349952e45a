"""Write a made-up analysis as a command would."""

from msml.cli._task import as_command, save
from msml.report import Report


def save_as_command(folder, analyse, has_page=True, command="test"):
    """Return the summary."""
    report = as_command(command, {}, [], lambda: Report._of(analyse(), {}, {}))
    return save(report, folder, "", has_page=has_page).summary
