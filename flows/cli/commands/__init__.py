"""One module a command, named in ``flows.cli.COMMANDS``.

Its docstring is its help, ``add_arguments(parser)`` declares its options, and
``execute(arguments)`` returns the exit status. All of them are imported for ``--help``, so each
imports what is heavy inside ``execute``.
"""
