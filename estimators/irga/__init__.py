"""The paper's model: PVAR-IRGA, and the exact sampler that it approximates."""
