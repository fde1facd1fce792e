# Laid over config.yaml: the whole graph on small synthetic datasets, with no download.
name: quick
seeds: 3
entropy_sample: 2000

datasets:
  synthetic_zipf:
    {title: Synthetic Zipf, kind: zipf, users: 40000, domain_size: 128, exponent: 1, attackers: 400, everywhere: false}
  synthetic_gaussian:
    {title: Synthetic Gaussian, kind: gaussian, users: 40000, domain_size: 100, mean: 50, sigma: 7, attackers: 400,
     everywhere: false}
  synthetic_narrow:
    {title: Synthetic Gaussian σ = 1, kind: gaussian, users: 40000, domain_size: 100, mean: 50, sigma: 1,
     attackers: 400, everywhere: false}

experiments:
  fig1_bia: &olh
    datasets: [synthetic_zipf, synthetic_gaussian]
    epsilons: [0.5, 1, 2, 3]
  fig2_mga: *olh
  fig3_entropy:
    datasets: [synthetic_zipf, synthetic_gaussian]
  fig4_bia_folh: &fair
    datasets: [synthetic_zipf, synthetic_gaussian]
    rhos: [1, 1.02, 1.05]
  fig5_mga_folh: &poisoned
    datasets: [synthetic_zipf, synthetic_gaussian]
    epsilons: [0.5, 2]
    rhos: [1.01, 1.02, 1.05]
  fig6_time: &thresholds
    datasets: [synthetic_zipf, synthetic_gaussian]
    rhos: [1.01, 1.02, 1.05]
  fig7_time_domain:
    users: 10000
    domain_sizes: [100, 250, 1000]
  fig8_mga_frequencies:
    datasets: [synthetic_zipf, synthetic_gaussian]
    rhos: [1.01, 1.02]
  fig9_mga_gaussian:
    <<: *poisoned
    datasets: [synthetic_narrow]
  table1_preimage: *thresholds
  ext1_estimator_bias:
    datasets: [synthetic_zipf, synthetic_gaussian]
    rhos: [1, 1.01, 1.02, 1.05]
  ext2_mga_estimators: *poisoned
  ext2_mga_readings: *olh
  ext3_fairness_cost: *fair
  ext4_verification:
    datasets: [synthetic_zipf, synthetic_gaussian]
    epsilons: [2]
  ext5_repeated_bia:
    datasets: [synthetic_gaussian]
    users: 10000
  ext10_exposure_map:
    epsilons: [0.5, 3, 6]
    domain_sizes: [4, 10, 100, 1000]
    simulated_sizes: [100]
  ext11_screening:
    protocols: [olh, cyclic]
    rhos: [1.02]
    shares: [0.01, 0.05]
    users: 10000
