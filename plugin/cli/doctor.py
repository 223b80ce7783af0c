"""The command on the installation."""

from modalspice.cli.shared import Json, Timeout, app, running


@app.command()
def doctor(timeout: Timeout = 60, as_json: Json = False) -> None:
    """Say which ngspice is used and try it, or say how to get one."""
    from modalspice.cli.commands.doctor import doctor

    with running(as_json):
        doctor(timeout, as_json)
