# auto on the engineering problems that are stated as responses and a formula.
studies:
  - jcss_load_combination_responses
  - ten_bar_stress_responses
  - corroding_beam_20_years_responses
  - corroded_pipe_burst_responses
  - pipeline_ten_defects_responses
  - layered_slope_responses
  - wave_overtopping_responses
  - two_dof_oscillator_15_responses
  - first_passage_100_responses
  - car_side_impact_responses
  - quarter_car_responses
  - four_bar_linkage_responses
methods:
  - {name: auto, max_calls: 150}
seeds: 5
