import numpy as np

STAMP: str

def supports(instruction_set: str, /) -> bool: ...
def run(
    instruction_set: str,
    operation: int,
    family: int,
    domain_size: int,
    g: int,
    seeds: np.ndarray,
    given: np.ndarray,
    keys: np.ndarray,
    cost: np.ndarray,
    budget: int,
    out: np.ndarray,
    /,
) -> None: ...
