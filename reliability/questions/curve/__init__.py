"""What a sweep and a solution share: Pf at several values of one number, from one emulator."""
