# The defaults of release 0.2. They tell which settings of its results the user chose.
experiment=approximation: {seed: 0, reference_burn: null, reference_draws: null, equations: null, most_sweeps: 20000}
experiment=describe: {seed: 0}
experiment=fit: {seed: 0, posterior: null, horizon: 12, paths: null, charts: null}
experiment=forecast: {seed: 0, first_origin: null, last_origin: null, stride: 1, window: null, horizons: [
     1, 12], targets: null, paths: 1000, benchmark: null, split: null, gdp: null, groups: null,
   focus: null, blocks: 8, block_dates: null, block_targets: null}
experiment=lags: {seed: 0, candidates: [1, 2, 3, 4], by: bic, origins: 24, horizons: [1], targets: [
     all]}
experiment=ordering: {seed: 0, horizons: [12], method: generalized, draws: 100, first_origin: null, last_origin: null,
   stride: null, groups: null}
experiment=responses: {seed: 0, posterior: null, shocks: null, size: null, horizon: 24, method: generalized,
   order: null, cumulative: false, draws: null, charts: null}
experiment=scenario: {seed: 0, posterior: null, scenario: null, horizon: 12, paths: null, edge: true, charts: null}
experiment=simulation: {seed: 0, reference_burn: null, reference_draws: null, replications: 100, exact: true,
   score_links: true}
experiment=spillover: {seed: 0, posterior: null, horizons: [12, 24], method: generalized, draws: 100, first_origin: null,
   last_origin: null, stride: null, windows: [expanding, 60, 84], order: null, bands: null}
experiment=structural: {seed: 0, posterior: null, restrictions: null, through: null, instrument: null, series: null,
   column: null, space: null, order: null, shocks: null, horizon: 24, size: null, cumulative: false,
   draws: null, history_start: null, scenario: null, edge: true, charts: null}
experiment=timing: {seed: 0, series: [30, 60, 120, 240, 480], periods: [120, 240, 480, 960], paths: 100}
experiment=tour: {seed: 0, replications: 2}
data=common_shocks: {countries: 10, variables: 4, periods: 227, world_factors: 2, world: 0.4, variable: 0.7,
   region: 0.6, country: 0.4, regions: 0, mixed_signs: false, degrees: null, leader: 0.0,
   links: true}
data=dbnomics: {countries: [], variables: [], series: [], exclude: [], start: null, end: null, late_starts: auto,
   max_gap: null, holidays: fill, max_delay: null, strict: false, url: 'https://api.db.nomics.world/v22',
   cache: null, refresh: false, timeout: 60.0, tries: 3, pause: 2.0, ids: [], transform: null,
   frequency: null, aggregate: null}
data=dominant: {countries: 10, variables: 2, periods: 200, lags: 1, sigma_eps: 0.05, sigma_beta: 0.025,
   sparsity: 0.6, influence: 0.4}
data=factors: {countries: 10, variables: 2, periods: 200, lags: 1, sigma_eps: 0.05, sigma_beta: 0.025,
   sparsity: 0.6, factors: 2, common_share: 0.9}
data=file: {countries: [], variables: [], series: [], exclude: [], start: null, end: null, late_starts: auto,
   max_gap: null, holidays: fill, max_delay: null, strict: false, path: [], transform: null,
   frequency: null, aggregate: null, measure: [], date_column: [], country_column: null,
   variable_column: [], value_column: [], sheets: [], encoding: null, decimal: null,
   day_first: null, split_names: null, keep_world: false, missing: [], duplicates: error}
data=heavy_tails: {countries: 10, variables: 2, periods: 500, lags: 1, sigma_eps: 0.05, sigma_beta: 0.05,
   sparsity: 0.6, degrees: 3.0}
data=oecd: {countries: [], variables: [], series: [], exclude: [], start: 2001-02, end: 2019-12,
   late_starts: auto, max_gap: null, holidays: fill, max_delay: null, strict: false,
   url: 'https://api.db.nomics.world/v22', cache: null, refresh: false, timeout: 60.0,
   tries: 3, pause: 2.0, dataset: KEI}
data=paper: {countries: 10, variables: 2, periods: 500, lags: 1, sigma_eps: 0.05, sigma_beta: 0.05,
   sparsity: 0.6}
data=wide: {countries: 30, variables: 2, periods: 80, lags: 1, sigma_eps: 0.05, sigma_beta: 0.05,
   sparsity: 0.95, link: 0.4}
data=world: {series: 487, countries: null, periods: 227, links: true}
estimator=ar: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, resample: null, moving_average: null}
estimator=bvar: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false}
estimator=ets: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, resample: null}
estimator=favar: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false, factors: 10}
estimator=gvar: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false, weights: null, variable_weights: null, foreign: null, current: null,
   dominant: null, max_root: 1.05}
estimator=irga_robust: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: true, volatility: true,
   pooling: true, covariance: factor, base_effects: true, drifting_means: true, shared_links: true,
   important: null, foreign_cap: false, foreign_budget: 0.04, persistence: 0.0, innovations: true,
   common_shocks: true, orthogonal_lags: true}
estimator=irga_vamp: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false, important: null, foreign_cap: false, foreign_budget: 0.04,
   persistence: 0.0, innovations: false, common_shocks: true, orthogonal_lags: false}
estimator=irga_vb: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false, important: null, foreign_cap: false, foreign_budget: 0.04,
   persistence: 0.0, innovations: false, common_shocks: true, orthogonal_lags: false}
estimator=mcmc: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, prior: horseshoe, heavy_tails: false, volatility: false,
   pooling: false, covariance: triangular, base_effects: false, drifting_means: false,
   shared_links: false, important: null, foreign_cap: false, foreign_budget: null,
   persistence: 0.0, innovations: false, common_shocks: false, orthogonal_lags: false}
estimator=ols: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null}
estimator=random_walk: {lags: 2, burn: 500, draws: 1000, country_order: null, seasonal: false, trend: false,
   dummies: null, exogenous: null, resample: null, drift: false}
prior=dirichlet_laplace: {concentration: 0.5}
prior=gaussian: {variance: 1.0}
prior=normal_gamma: {shape: 0.1}
prior=ssvs: {spike: 0.01, slab: 0.5, inclusion: null}
