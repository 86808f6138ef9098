"""The entry point. It imports late, so that an early Ctrl-C gives no traceback."""


def main() -> None:
    try:
        from pipeplan.cli import main as cli

        cli.main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
