"""The start of the `ride` program."""

import gc


def start() -> None:
    """Run the command line in a process of its own."""
    # Loading libraries makes many objects and no garbage. Searching them for it would take a fifth of a short command.
    gc.set_threshold(100_000)
    from ride.cli import main

    try:
        main(prog_name="ride")
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
