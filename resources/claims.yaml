# What the paper claims, and how each claim is judged. docs/method.md explains the rules.
#
# table, column  where the evidence is, in tables/by_seed/
# terms          rows to average, each a filter on top of `where`
# measure        how the terms combine: value (default), ratio, gap_share, distance_share, over_second_lowest
# each           one case for every combination of these filters; `paper` may then list a value per case
# rule           equal, within: [low, high], above: x, below: x, or one_run: half the last printed digit
# no_effect      the value that would mean the effect is absent, for the verdict "same direction"
# question       its group in the report, from `QUESTIONS` in claims/catalogue.py
# found          the result in words, with {range}, {percent}, {matching} and {cases} filled in from its cases
# opening        the same for the report's first paragraphs, to a reader who knows no terms yet
# cause          the likely one on the paper's data, shown if any case falls short
# by_construction  it cannot fail, and is left out of the count
# mga            the claim rests on our reading of how a subpopulation attacks

- id: dataset_users
  section: "3.1"
  statement: Adult and BMS-POS have the stated numbers of users.
  question: data
  found: "{matching} of {cases} counts match."
  table: datasets
  column: users
  paper: {adult: [45222], bms_pos: [400577]}
  rule: equal

- id: synthetic_users
  section: "3.1"
  statement: The Gaussian dataset has the stated number of users.
  question: data
  found: It is synthetic, and the config sets its size.
  by_construction: true
  table: datasets
  column: users
  paper: {gaussian: [100000]}
  rule: equal

- id: dataset_domains
  section: "3.1"
  statement: The datasets have the stated domain sizes.
  question: data
  found: The config sets them.
  by_construction: true
  table: datasets
  column: domain_size
  paper: {bms_pos: [100], kosarak: [128], gaussian: [100]}
  rule: equal

- id: raw_bms_pos
  section: "3.1"
  statement: Raw BMS-POS has the stated numbers of transactions and items (an optional dataset).
  question: data
  found: "{matching} of {cases} counts match."
  table: datasets
  each: {column: [source_rows, source_values]}
  paper: {bms_pos_raw: [515596, 1657]}
  rule: equal

- id: bia_low_over_ent
  section: "3.3"
  statement: Under OLH, inference succeeds more often on Low-PIS than on High-ENT users, at every ε.
  question: inference
  found: It succeeds {range} times as often.
  cause: &noise Where it falls short, the effect is small beside the noise of the runs.
  <<: &bia_order
    table: fig1_bia
    column: asr
    datasets: &four [adult, bms_pos, kosarak, gaussian]
    each: {epsilon: [0.5, 1, 1.5, 2, 2.5, 3]}
    measure: ratio
    paper: above 1
    rule: {above: 1}
  terms: &low_ent [{subpopulation: low_pis}, {subpopulation: high_ent}]

- id: bia_ent_over_high
  section: "3.3"
  statement: Under OLH, inference succeeds more often on High-ENT than on High-PIS users, at every ε.
  question: inference
  found: It succeeds {range} times as often.
  cause: *noise
  <<: *bia_order
  terms: [{subpopulation: high_ent}, {subpopulation: high_pis}]

- id: bia_gap_widens
  section: "3.3"
  statement: The ASR gap between Low-PIS and High-PIS is wider at ε = 3 than at ε = 1.
  question: inference
  found: It is {range} times as wide.
  <<: *bia_order
  each: {}
  measure: gap_share
  terms:
    - {epsilon: 3, subpopulation: low_pis}
    - {epsilon: 3, subpopulation: high_pis}
    - {epsilon: 1, subpopulation: low_pis}
    - {epsilon: 1, subpopulation: high_pis}

# The paper gives its factors in steps of a half, so each stands for a quarter either side.
- id: bia_twice
  section: "3.3"
  statement: At ε = 3, the ASR of Low-PIS is about twice that of High-PIS.
  question: main
  found: It is {range} times that of High-PIS.
  opening: >-
    The paper says that the most exposed tenth of users is guessed twice as often as the least exposed, at ε = 3. We
    find {range} times.
  cause: &wider >-
    ASR is about p over the preimage size, and at ε = 3 the tenths that we compare differ more than this. We find the
    paper's factors near ε = 1.5, so its subpopulations may be wider, or its g smaller, than its text implies.
  <<: &bia_factor
    table: fig1_bia
    column: asr
    datasets: *four
    where: {epsilon: 3}
    measure: ratio
    no_effect: 1
  terms: &low_high [{subpopulation: low_pis}, {subpopulation: high_pis}]
  paper: 2
  rule: {within: [1.75, 2.25]}

- id: bia_half_again
  section: "3.3"
  statement: At ε = 3, the ASR of Low-PIS is about 1.5 times that of High-ENT.
  question: main
  found: It is {range} times that of High-ENT.
  cause: *wider
  <<: *bia_factor
  terms: *low_ent
  paper: 1.5
  rule: {within: [1.25, 1.75]}

- id: mga_high_over_ent
  section: "3.3"
  statement: Under OLH, High-PIS attackers cause more ULoss than High-ENT attackers, at every ε.
  question: poisoning
  found: They cause {range} times as much.
  cause: *noise
  <<: &mga_order
    <<: *bia_order
    table: fig2_mga
    column: uloss
    mga: true
  terms: [{subpopulation: high_pis}, {subpopulation: high_ent}]

- id: mga_ent_over_low
  section: "3.3"
  statement: Under OLH, High-ENT attackers cause more ULoss than Low-PIS attackers, at every ε.
  question: poisoning
  found: They cause {range} times as much.
  cause: Where honest users are many, the attack of either group is small beside the protocol's own noise.
  <<: *mga_order
  terms: [{subpopulation: high_ent}, {subpopulation: low_pis}]

- id: mga_three_to_four
  section: "3.3"
  statement: At ε ≤ 1, High-PIS attackers cause three to four times the ULoss of Low-PIS attackers.
  question: main
  found: They cause {range} times as much.
  opening: >-
    The paper says that attackers with the fullest buckets do three to four times the harm of those with the emptiest.
    We find {range} times, on our reading of an attack that it leaves open.
  cause: >-
    ULoss includes the protocol's own noise, so the factor depends on the share of attackers, which is lowest for
    BMS-POS and Kosarak. The paper gives that share only in its appendix, and leaves open how a subpopulation attacks.
  <<: *mga_order
  each: {epsilon: [0.5, 1]}
  terms: [{subpopulation: high_pis}, {subpopulation: low_pis}]
  paper: 3 to 4
  rule: {within: [2.75, 4.25]}
  no_effect: 1

- id: entropy_shortfall
  section: "4.1"
  statement: Hash entropies fall further short of the optimum at ε = 3 than at ε = 2.
  question: fairness
  found: They fall {range} times as far short.
  table: fig3_entropy
  column: shortfall
  datasets: [adult, bms_pos, kosarak]
  measure: ratio
  terms: [{epsilon: 3}, {epsilon: 2}]
  paper: above 1
  rule: {above: 1}

- id: server_unchanged
  section: "4.2"
  statement: OLH's estimator serves F-OLH unchanged. If so, its estimates sum to 1 (ε = 2, ρ = 1.01).
  question: fairness
  found: They sum to {range}.
  opening: The paper keeps OLH's estimator for F-OLH. Estimates should sum to 1, and with it they sum to {range}.
  cause: >-
    Fair hashes put two values in one bucket less often than 1 / g, which OLH's estimator assumes. Extension 1 has the
    closed form, and an unbiased estimator.
  table: ext1_estimator_bias
  column: sum
  datasets: *four
  where: {epsilon: 2, hashing: 1.01, estimator: paper}
  paper: 1
  rule: equal

- id: equal_at_one
  section: "4.3"
  statement: At ρ = 1 all subpopulations have one ASR.
  question: fairness
  found: The balanced family, which stands for ρ = 1, leaves {percent} of OLH's gap.
  cause: >-
    Unless g divides the domain size, even the best hash has buckets whose sizes differ by one, so ρ = 1 cannot be met.
    The cyclic protocol has no such gap.
  <<: &gap_left
    table: fig4_bia_folh
    column: asr
    datasets: *four
    each: {epsilon: [2, 3]}
    measure: gap_share
  terms:
    - {hashing: balanced, subpopulation: low_pis}
    - {hashing: balanced, subpopulation: high_pis}
    - &olh_low {table: fig1_bia, subpopulation: low_pis}
    - &olh_high {table: fig1_bia, subpopulation: high_pis}
  paper: 0
  rule: equal
  no_effect: 1

- id: folh_narrows_gap
  section: "4.3"
  statement: F-OLH at ρ = 1.01 leaves only part of OLH's ASR gap.
  question: main
  found: It leaves {percent} of the gap.
  opening: The paper says that F-OLH narrows the gap in exposure. At ρ = 1.01, {percent} of the gap remains.
  <<: *gap_left
  terms:
    - &strict_low {hashing: 1.01, subpopulation: low_pis}
    - &strict_high {hashing: 1.01, subpopulation: high_pis}
    - *olh_low
    - *olh_high
  paper: below 1
  rule: {below: 1}

- id: gap_grows_with_rho
  section: "4.3"
  statement: The ASR gap is wider at ρ = 1.05 than at ρ = 1.01.
  question: fairness
  found: It is {range} times as wide.
  cause: *noise
  <<: *gap_left
  terms:
    - &loose_low {hashing: 1.05, subpopulation: low_pis}
    - &loose_high {hashing: 1.05, subpopulation: high_pis}
    - *strict_low
    - *strict_high
  paper: above 1
  rule: {above: 1}

# "Approaches" and "nearly" are taken as within a tenth of OLH's value.
- id: bia_converges
  section: "4.3"
  statement: At ρ = 1.05, F-OLH's ASR gap is close to OLH's.
  question: fairness
  found: It is {percent} of OLH's.
  <<: *gap_left
  terms: [*loose_low, *loose_high, *olh_low, *olh_high]
  paper: about 1
  rule: {within: [0.9, 1.1]}
  no_effect: 0

- id: mga_halved
  section: "4.3"
  statement: At ρ = 1.01, High-PIS attackers cause about half the ULoss that they cause under OLH.
  question: main
  found: They cause {percent} of it.
  cause: >-
    OLH's estimator is biased under F-OLH, and that bias adds to ULoss even with no attacker. It is largest at a large ε
    and a strict ρ. Extension 2 removes it. Elsewhere the share depends on the dataset, and on our reading of the
    attack.
  <<: &mga_threshold
    table: fig5_mga_folh
    column: uloss
    datasets: [kosarak, gaussian]
    where: {subpopulation: high_pis}
    each: {epsilon: [0.5, 1, 2, 3]}
    measure: ratio
    mga: true
  terms: &strict_olh [{hashing: 1.01}, {hashing: olh}]
  paper: about 0.5
  rule: {within: [0.4, 0.6]}
  no_effect: 1

- id: mga_converges
  section: "4.3"
  statement: As ρ grows, F-OLH's ULoss nears OLH's.
  question: defence
  found: At ρ = 1.05 it is {percent} as far from OLH's as at 1.01.
  cause: &bias >-
    OLH's estimator is biased under F-OLH, and that bias adds to ULoss even with no attacker. It is largest at a large ε
    and a strict ρ. Extension 2 removes it.
  <<: *mga_threshold
  measure: distance_share
  terms: [{hashing: 1.05}, {hashing: olh}, {hashing: 1.01}, {hashing: olh}]
  paper: below 1
  rule: {below: 1}

- id: mga_small_budget
  section: "4.3"
  statement: Even at ρ = 1.01, ULoss is larger at ε = 0.5 than at ε = 3.
  question: defence
  found: It is {range} times as large.
  <<: *mga_threshold
  each: {}
  terms: [{hashing: 1.01, epsilon: 0.5}, {hashing: 1.01, epsilon: 3}]
  paper: above 1
  rule: {above: 1}

- id: folh_slower
  section: "4.4"
  statement: F-OLH takes longer than OLH at every ρ.
  question: time
  found: It takes {range} times as long.
  cause: &timings The difference is small beside the noise of the machine's timings.
  <<: &slower
    table: fig6_time
    column: total_s
    datasets: *four
    where: {epsilon: 2}
    measure: ratio
    paper: above 1
    rule: {above: 1}
  each: {hashing: [1.01, 1.02, 1.03, 1.04, 1.05]}
  terms: [{}, {hashing: olh}]

- id: strict_slower
  section: "4.4"
  statement: F-OLH takes longer at ρ = 1.01 than at ρ = 1.05.
  question: time
  found: It takes {range} times as long.
  cause: *timings
  <<: *slower
  terms: [{hashing: 1.01}, {hashing: 1.05}]

- id: time_grows_with_domain
  section: "4.4"
  statement: Both protocols take longer on 2,000 values than on 250.
  question: time
  found: They take {range} times as long.
  cause: *timings
  <<: &by_domain
    <<: *slower
    table: fig7_time_domain
    datasets: [uniform]
  where: {}
  each: {g: [5, 10], hashing: [olh, 1.01]}
  terms: [{domain_size: 2000}, {domain_size: 250}]

- id: outlier
  section: "4.4"
  statement: At g = 10, F-OLH on 100 values takes longer than on several larger domains (at least two of ours).
  question: time
  found: It takes {range} times as long as on the second quickest of the larger ones.
  cause: >-
    The search is long on 100 values, but our kernel drops a bad seed early, and so pays less for it than the paper's
    Python.
  <<: *by_domain
  where: {g: 10, hashing: 1.01}
  each: {column: [total_s, python_ms_per_user]}
  measure: over_second_lowest
  terms:
    [{domain_size: 100}, {domain_size: 250}, {domain_size: 500}, {domain_size: 1000}, {domain_size: 1500},
     {domain_size: 2000}]

- id: milliseconds
  section: "4.4"
  statement: A user's own cost is a few milliseconds at most (Python client, ε = 2, ρ = 1.01).
  question: main
  found: It is {range} ms.
  <<: *slower
  column: python_ms_per_user
  measure: value
  terms: [{hashing: 1.01}]
  paper: milliseconds
  rule: {below: 10}

- id: frequent_underestimated
  section: Appendix A
  statement: Under attack, OLH puts the commonest tenth of the values too low.
  question: defence
  found: They come out at {percent} of the truth.
  <<: &frequencies
    table: fig8_mga_frequencies
    datasets: [bms_pos, kosarak]
    measure: ratio
    mga: true
    terms: [{column: frequency}, {column: true_frequency}]
  where: {epsilon: 0.5, hashing: olh, band: frequent}
  paper: below 1
  rule: {below: 1}

- id: rare_overestimated
  section: Appendix A
  statement: Under attack, OLH puts the rarer half of the values too high.
  question: defence
  found: They come out at {percent} of the truth.
  <<: *frequencies
  where: {epsilon: 0.5, hashing: olh, band: rare}
  paper: above 1
  rule: {above: 1}

- id: folh_closer
  section: Appendix A
  statement: Under attack, F-OLH's frequencies are closer to the truth than OLH's.
  question: defence
  found: Their error is {percent} of OLH's.
  cause: >-
    The bias of OLH's estimator under F-OLH: it grows as ρ tightens, and offsets what the weaker attack saves.
  <<: *frequencies
  column: absolute_error
  where: {epsilon: 0.5}
  each: {hashing: [1.01, 1.02, 1.03, 1.04]}
  terms: [{}, {hashing: olh}]
  paper: below 1
  rule: {below: 1}

- id: other_gaussians
  section: Appendix A
  statement: F-OLH at ρ = 1.01 lowers ULoss on the other Gaussians too.
  question: defence
  found: It is {percent} of OLH's.
  cause: *bias
  <<: *mga_threshold
  table: fig9_mga_gaussian
  datasets: [gaussian_1, gaussian_5, gaussian_10]
  terms: *strict_olh
  paper: below 1
  rule: {below: 1}

- id: table1_theory
  section: Appendix B
  statement: Table 1's theoretical row is right.
  question: preimages
  found: It is d / g, 1 and d, by definition.
  by_construction: true
  table: preimage
  where: {epsilon: 2, hashing: olh}
  each: {column: [theoretical_p_avg, theoretical_p_min, theoretical_p_max]}
  paper: {bms_pos: [12.5, 1, 100], kosarak: [16, 1, 128]}
  rule: equal

- id: table1_p_avg
  section: Appendix B
  statement: The average preimage sizes are those of Table 1.
  question: preimages
  found: "{matching} of {cases} cells match."
  cause: The paper's Kosarak averages fit 127 values, not the 128 that it states and that its data file has.
  <<: &table1
    table: preimage
    where: {epsilon: 2}
    each: {hashing: [1.01, 1.02, 1.03, 1.04, 1.05, olh]}
  column: p_avg
  paper:
    bms_pos: [12.86, 13.10, 13.26, 13.34, 13.35, 13.37]
    kosarak: [16.30, 16.58, 16.64, 16.71, 16.74, 16.74]
  rule: {one_run: 0.005}

- id: table1_p_min
  section: Appendix B
  statement: The smallest preimage sizes are those of Table 1.
  question: preimages
  found: "{matching} of {cases} cells match."
  cause: An extreme over all users varies much from run to run, and the paper prints one run's.
  <<: *table1
  column: p_min
  paper:
    bms_pos: [7, 5, 4, 3, 2, 2]
    kosarak: [9, 6, 5, 4, 3, 3]
  rule: {one_run: 0.5}

- id: table1_p_max
  section: Appendix B
  statement: The largest preimage sizes are those of Table 1.
  question: preimages
  found: "{matching} of {cases} cells match."
  cause: >-
    An extreme over all users varies from run to run, and the paper prints one run's. Its Kosarak cells also fit 127
    values, not 128.
  <<: *table1
  column: p_max
  paper:
    bms_pos: [19, 22, 25, 26, 27, 31]
    kosarak: [24, 26, 31, 33, 35, 36]
  rule: {one_run: 0.5}

- id: preimages_tighten
  section: Appendix B
  statement: The range of preimage sizes is narrower at ρ = 1.01 than at ρ = 1.05.
  question: preimages
  found: It is {percent} as wide.
  table: preimage
  datasets: [bms_pos, kosarak]
  where: {epsilon: 2}
  measure: gap_share
  terms:
    - {hashing: 1.01, column: p_max}
    - {hashing: 1.01, column: p_min}
    - {hashing: 1.05, column: p_max}
    - {hashing: 1.05, column: p_min}
  paper: below 1
  rule: {below: 1}
