from seisloc_tui.cli import main

main()
