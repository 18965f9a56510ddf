"""The calls with which `auto` tests an estimate before it lets it stand."""
