"""The hierarchical model behind `irga_robust`. docs/method.md states it on one page.

| module | its job |
| --- | --- |
| `constants` | Every parameter of the priors, and every numerical setting. |
| `sample`, `regressors` | The data in the model's units, and each equation's regressors. |
| `coefficients`, `links`, `leaders` | The mean: pooled coefficients, and the sparse links. |
| `factors`, `shock_sizes` | The errors: their covariance, and their tails and volatility. |
| `screening` | IRGA's rotation and VAMP, which find the links that are worth sampling. |
| `shrinkage`, `noise` | The global-local scales, and random numbers in bulk. |
| `chain`, `model` | The Gibbs sampler that joins the parts, and how the settings choose them. |
| `fit`, `draws` | Running the chain, and turning its draws into a posterior. |
"""
