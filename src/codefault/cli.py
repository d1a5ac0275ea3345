"""The `codefault` command."""

import argparse
import gc
import os
import re
import shlex
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import yaml

from codefault.errors import InputError
from codefault.locations import PIPELINE
from codefault.plan.failures import MARK

_SETS_CORES = re.compile(r"--(cores|jobs|profile)(=|$)|-[Ffknp]*[cj]")
_SLURM = "workflow/profiles/slurm"


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments[:1] == ["run"]:
            return _run(arguments[1:])
        call = _parser().parse_args(arguments or ["--help"])
        if call.command == "claims":
            from codefault.terminal.public_data import try_claims

            return try_claims(call.names, call.output, ["--cores", call.cores])
        print(_init(call.file, call.output))
    except InputError as error:
        print(f"{MARK}{error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def snakemake_arguments(given: list[str]) -> list[str]:
    """The user's arguments, with the pipeline, its profiles and all cores filled in."""
    added = [f"--snakefile={PIPELINE / 'Snakefile'}"]
    if not any(argument.startswith("--workflow-profile") for argument in given):
        # Snakemake would prefer anything called `default` in the working folder.
        added.append(f"--workflow-profile={PIPELINE / 'profiles' / 'default'}")
    if not (any(map(_SETS_CORES.match, given)) or os.environ.get("SNAKEMAKE_PROFILE")):
        added.append("--cores=all")
    for previous, argument in zip(["", *given], given, strict=False):
        if previous == "--profile":
            argument = _profile(argument)
        elif argument.startswith("--profile="):
            argument = f"--profile={_profile(argument.partition('=')[2])}"
        added.append(argument)
    return added


def _profile(name: str) -> str:
    """The pipeline's SLURM profile, unless the user has one of the same name."""
    from snakemake.cli import get_profile_dir

    if name.rstrip("/") in ("slurm", _SLURM) and get_profile_dir(name) is None:
        return str(PIPELINE / _SLURM)
    return name


def _run(arguments: list[str]) -> int:
    _check_config_files(arguments)
    _find_cache()
    # Starting Snakemake makes a great many objects and little garbage.
    gc.set_threshold(200_000)
    from codefault.terminal.watching import watch

    sys.argv = ["codefault run", *snakemake_arguments(arguments)]
    return watch(sys.argv[1:])


def _find_cache() -> None:
    """Snakemake, Numba and Matplotlib keep caches at home, which a container may lack."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")
        os.environ.setdefault("MPLCONFIGDIR", os.path.abspath(".snakemake/cache/matplotlib"))


def _check_config_files(arguments: list[str]) -> None:
    """Snakemake answers a missing or malformed config with a traceback."""
    option = ""
    for argument in arguments:
        if argument.startswith("-"):
            option, _, argument = argument.partition("=")
        if not argument or option not in ("--configfile", "--configfiles"):
            continue
        if not Path(argument).exists():
            raise InputError(
                f"there is no config file '{argument}'. Check the path; if it is a target, put it "
                "before --configfile."
            )
        # A pipe can be read only once, and that is for Snakemake.
        if not Path(argument).is_fifo():
            _check_yaml(Path(argument))


def _check_yaml(file: Path) -> None:
    try:
        content = yaml.safe_load(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Name a YAML file.") from None
    except yaml.YAMLError as error:
        cause = str(error).replace('"<byte string>"', str(file))
        raise InputError(f"{file}: is not valid YAML. Correct it here:\n{cause}") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(
            f"{file}: should hold keys with values, as in config.yaml. If it is a data file, "
            "`codefault init` writes a config for it."
        )


def _init(file: Path, output: Path | None) -> str:
    from codefault.starter.write import write_starter

    message = write_starter(file, output)
    # Whoever came through ./run has no `codefault` on the path.
    if launcher := os.environ.get("CODEFAULT_LAUNCHER"):
        command = shlex.quote(launcher)
        return message.replace("codefault run", command).replace(
            "codefault init", f"{command} init"
        )
    return message


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="codefault", description="Correlated credit risk: how many may fail together?"
    )
    parser.add_argument(
        "--version", action="version", version=f"codefault {metadata.version('codefault')}"
    )
    commands = parser.add_subparsers(dest="command", title="commands", required=True)
    commands.add_parser(
        "run",
        help="run the pipeline in this folder, on all cores; takes Snakemake's arguments, "
        "such as --configfile my.yaml, --config portfolio.lgd=0.9, --cores 2, --profile slurm "
        "or a target; --verbose shows the full log",
    )
    init = commands.add_parser("init", help="write a starter config for a data file")
    init.add_argument("file", type=Path, help="a firm panel, default counts or a loan book")
    init.add_argument("-o", "--output", type=Path, help="the config to write (default: NAME.yaml)")
    claims = commands.add_parser(
        "claims", help="try the papers' claims on the public data sets that are in data/"
    )
    claims.add_argument("names", nargs="*", metavar="NAME", help="such as us_banks (default: all)")
    claims.add_argument("-c", "--cores", default="all", help="how many to use (default: all)")
    claims.add_argument(
        "-o", "--output", type=Path, default="results/claims", help="default: %(default)s"
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
