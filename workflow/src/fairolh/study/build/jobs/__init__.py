"""The programs behind the workflow's rules. Each module has `run(spec, inputs, outputs)`, with a typed spec."""
