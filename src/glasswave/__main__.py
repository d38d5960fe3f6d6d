from glasswave.cli.main import main

raise SystemExit(main())
