# auto without a cheap model, then with good and with bad ones at a tenth of the cost.
studies:
  - oscillator
  - oscillator_bias
  - oscillator_scale
  - oscillator_shift
  - oscillator_unrelated
  - oscillator_misleading
  - rc_section
  - rc_section_bias
  - rc_section_scale
  - rc_section_shift
  - rc_section_unrelated
  - rc_section_misleading
  - sine_2d
  - sine_2d_bias
  - sine_2d_scale
  - sine_2d_shift
  - sine_2d_unrelated
  - sine_2d_misleading
  - mf_plate
  - mf_sasena_1d
  - mf_quadratic_6d
  - mf_gear_contact
methods: [auto]
seeds: 5
