# auto on series systems whose components it is shown.
studies: [four_branch_rare, portal_frame, hydrogen_tank, wind_tower]
methods: [auto]
seeds: 10
