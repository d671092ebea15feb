"""The paper's algorithm: PDGD, ADMM and their step sizes. It only advises."""
