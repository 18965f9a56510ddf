"""The methods: presets, the register of parts, and a folder for each role."""
