# auto on the engineering problems, with g as one number.
studies:
  - cantilever_2d
  - steel_column
  - jcss_load_combination
  - slab_punching
  - ten_bar_stress
  - corroding_beam_20_years
  - snap_through_jump
  - corroded_pipe_burst
  - pipeline_ten_defects
  - paris_crack_life
  - notched_plate_mesh_noise
  - strip_footing
  - retaining_wall
  - layered_slope
  - river_flood
  - borehole
  - dike_piping_parallel
  - wave_overtopping
  - two_dof_oscillator_15
  - two_dof_oscillator_27
  - floor_resonance
  - first_passage_100
  - car_side_impact
  - quarter_car
  - four_bar_linkage
  - parabola_two_points
  - himmelblau
  - diffusion_kl_50
methods:
  - {name: auto, max_calls: 150}
seeds: 5
