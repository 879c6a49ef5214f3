"""The commands put together, and the one place where faults become messages."""

import inspect
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

import typer

from inventory_mip import __version__
from inventory_mip.problem.errors import InputError

from . import INTERRUPTED, history_options, instance_commands, plan_commands, study_commands
from .session import BAD_INPUT, Session
from .terminal import opened


class _BareFlags:
    """Typer's help shows a flag as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Group(_BareFlags, typer.core.TyperGroup): ...


class _Command(_BareFlags, typer.core.TyperCommand): ...


app = typer.Typer(
    name="inventory-mip",
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog="Exit status: 0 done, 2 bad input or usage, 3 infeasible, 4 no plan found. "
    "To begin, try: inventory-mip example",
)


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        typer.main.get_command(app).main(list(arguments), prog_name="inventory-mip")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else int(end.code is not None)
    except OSError as error:  # Help could not be printed.
        with opened() as terminal:
            terminal.note(f"Error: {error.strerror}")
        return BAD_INPUT
    return 0


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"inventory-mip {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Spare parts stock levels for warehouse networks, with a proven bound on the best plan."""


def _register(command: Callable[..., None], *, reads: bool) -> None:
    """A command takes a session. One that `reads` also gets the arguments of `Session.read`.

    One with a parameter `reading` gets the options of a history in it, as keywords.
    """
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = list(inspect.signature(Session.read).parameters.values())[1:] if reads else []
    of_history = history_options.parameters() if own[-1].name == "reading" else []
    of_history = [p for p in of_history if p.name not in {one.name for one in shared}]
    own = own[:-1] if of_history else own

    def invoke(**given: Any) -> None:
        with opened() as terminal, _guarded(session := Session(terminal)), ExitStack() as stack:
            if of_history:
                given["reading"] = history_options.keywords(given)
                for parameter in of_history:
                    del given[parameter.name]
                if reads:
                    history_options.share_out(given, given["reading"])
            if reads:
                session.checks_data = command is plan_commands.solve
                session.varied = [line.partition("=")[0] for line in given.get("vary", ())]
                session.read(**{parameter.name: given.pop(parameter.name) for parameter in shared})
            if command in (study_commands.bench, study_commands.backtest) or (
                reads and not session.instance.table
            ):
                stack.enter_context(_announcing_compilation(session))
            command(session, **given)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *of_history, *shared)]
    invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(command.__name__, cls=_Command, help=inspect.getdoc(command))(invoke)


@contextmanager
def _guarded(session: Session) -> Iterator[None]:
    # A shell has its background jobs ignore Ctrl-C, and that must stay so.
    handles = threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if handles:
        signal.signal(signal.SIGINT, session.on_interrupt)
    try:
        yield
        return
    except typer.Exit:
        raise
    except InputError as error:
        faults = error.faults
    except OSError as error:
        faults = (f"{error.filename}: {error.strerror}" if error.filename else str(error),)
    except MemoryError:
        faults = ("there is not enough memory: use fewer items, or give a max_stock",)
    except BaseException:
        # Ctrl-C during an import can come out of a library as any kind of error.
        if not session.interrupted:
            raise
        faults = ()
    finally:
        if handles:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if not faults:
        session.say("Interrupted.")
        raise typer.Exit(INTERRUPTED)
    session.say(f"Error: {faults[0]}" if len(faults) == 1 else f"{len(faults)} errors:", "  ")
    for fault in faults if len(faults) > 1 else ():
        session.say(f"  - {fault}", "    ")
    raise typer.Exit(BAD_INPUT)


@contextmanager
def _announcing_compilation(session: Session) -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        first = threading.Lock()

        def on_start(self, _event: Any) -> None:
            if self.first.acquire(blocking=False):
                session.say("Compiling for this machine. Later runs start at once.")

        def on_end(self, _event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


for _command in (
    plan_commands.solve,
    plan_commands.evaluate,
    plan_commands.simulate,
    study_commands.compare,
    study_commands.frontier,
    study_commands.sweep,
):
    _register(_command, reads=True)
_register(instance_commands.tables, reads=True)
_register(instance_commands.export, reads=True)
_register(instance_commands.fit, reads=False)
_register(study_commands.backtest, reads=False)
_register(instance_commands.example, reads=False)
_register(study_commands.bench, reads=False)
