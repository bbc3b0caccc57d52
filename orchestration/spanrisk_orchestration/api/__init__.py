"""The Python API. Users reach it through `import spanrisk`."""
