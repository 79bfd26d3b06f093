# A Watchkeeper site file: what is watched, and how. After a change, run `watchkeeper check`.
#
# This one describes the reference installation, a module with two gas-turbine generator sets, A and B.
# Every ratio, level and delay in it is our assumption, tried only on our own simulator. Review them for your plant.
version: 1

# If an installation that is listed by name sends no readings, `installation-silent` is raised. A pattern, such as
# north-*, accepts any matching name that sends readings. In production, list names so that a typo is refused.
installations: [alpha, "*"]

# The Bayesian network: a built-in name, or a file. `watchkeeper infer fuel-gas-release` lists its nodes.
model: fuel-gas-release

# An alarm watches the probability of one state of one node. The console shows the first one most prominently.
alarms:
  gas-release:
    description: Fuel gas is probably escaping. Confirm that the fuel is shut off, and keep people and aircraft away.
    node: gas_release
    raise_at: {high: 0.5}
    clear_below: 0.05  # Well under `raise_at`, so that noise cannot turn the alarm on and off.
    clear_after_s: 30
    escalate_after_s: 300
    covered_by: [gas]  # Without this indicator the alarm cannot clear, and `coverage-lost` is raised.
  release-not-isolated:
    description: Gas is still escaping and the fuel is not shut off. Shut the platform in from shore.
    node: release_not_isolated
    raise_at: {high: 0.6}
    raise_after_s: 120  # Allows time for the platform's own shutdown to work.
    clear_below: 0.05
    clear_after_s: 30
    escalate_after_s: 120
    covered_by: [gas]
  fire:
    description: There is probably a fire or an explosion in the module. Start the emergency response.
    node: any_fire
    raise_at: {high: 0.5}
    clear_below: 0.05
    clear_after_s: 60
    escalate_after_s: 120
    covered_by: [flame]
  machine-damage:
    description: A generator set is probably damaged, and debris could cut a fuel line. Stop the set, and have it inspected.
    node: machine_damage
    raise_at: {medium: 0.6}
    raise_after_s: 10
    clear_below: 0.05
    clear_after_s: 300
    latches: true  # A stopped set shows no damage, so only `watchkeeper alarms retire` ends it.
    covered_by: [housing-vibration]
  corrosion:
    description: The fuel header's wall has almost certainly thinned, and may leak. Inspect it, or shut in until you can.
    node: corrosion
    raise_at: {low: 0.9}
    raise_after_s: 60
    clear_below: 0.2
    clear_after_s: 600
    advisory: true

# An indicator turns readings into evidence about one node. Most kinds work out a measure for each sensor, and look it
# up in `ratios`: how many times more likely that measure is when the node is in its state than when it is not.
# A ratio of 1 is no evidence, and less than 1 is evidence against. The highest ratio limits the effect of one sensor,
# which may be faulty.
#   limit: the measure is the reading            rate: its change in `over_s`
#   discrete: a switch's value                   departure: its distance from normal, in units of `spread`
#   level: the reading as a share of its usual level
indicators:
  # The `leak` kind needs no ratios or baselines. It learns each sensor's normal on each installation, and weighs a leak
  # against the other explanations below. Sensors that an installation lacks are ignored.
  gas:
    kind: leak
    node: gas_release
    sensors: [GD-01, GD-02, GD-03, GD-04, GD-05, GD-06]
    ultrasonic_detectors: [AL-01, AL-02, AL-03]
    flow_meters: {A-FUEL-F: [A-LOAD, A-SPEED], B-FUEL-F: [B-LOAD, B-SPEED]}  # Each with the set that it feeds.
    supply_pressure: FUEL-P
    duty: [A-LOAD, A-SPEED, B-LOAD, B-SPEED]  # The normal noise and pressure depend on these.
    ratings: {A-LOAD: 12, B-LOAD: 12, A-SPEED: 3600, B-SPEED: 3600, A-FUEL-F: 0.8, B-FUEL-F: 0.8, FUEL-P: 30}
    pause_when: {tag: FG-TEST, at_least: 0.5, hold_s: 60}  # Ignores the gas detectors during a test.
    places:  # Where a leak can be. Each is drawn under the same name in `plan`.
      Fuel header: {}
      Fuel line A: {metered_by: [A-FUEL-F]}
      Fuel line B: {metered_by: [B-FUEL-F]}
    # Five times `hazard.releases_per_year`, since the smallest leaks go unreported. This rate times the duration
    # should equal the model's prior probability of a release.
    per_year: 0.43
    lasts_s: 86400
    sensor_faults_per_year: 30
    explanations:
      an air vent: {moves: ultrasonic_detectors, per_day: 10, by: 64, spread: 6, evenly: false, lasts_s: 35}
      a long air vent: {moves: ultrasonic_detectors, per_day: 0.5, by: 64, spread: 6, evenly: false, lasts_s: 220}
      weather or machinery noise: {moves: ultrasonic_detectors, per_day: 4, by_pct: 18, spread: 1.6, gradual: true}
      a storm: {moves: ultrasonic_detectors, per_day: 0.05, by_pct: 100, spread: 1.8, gradual: true}
      a change of fuel: {moves: flow_meters, per_day: 4, by_pct: 3, spread: 2}
      drift with the weather: {moves: gas_detectors, per_day: 1, by: 0.12, spread: 1.6, gradual: true}

  # The platform's own protection.
  panel:
    kind: discrete
    node: panel_alarm
    sensors: [FG-PANEL]
    ratios: {0: 0.01, 1: 0.01, 2: 1e4}  # Only confirmed gas trips the platform. See `panel_repeats_detectors` below.
    meanings: {0: no alarm, 1: a gas alarm, 2: confirmed gas}
  detector-test:
    kind: discrete
    node: detector_test
    sensors: [FG-TEST]
    ratios: {0: 0.01, 1: 1e4}
    meanings: {0: no test, 1: a test under way}
  control-valve: &valve
    kind: discrete
    node: tcs_valve_closed
    sensors: [XV-TCS]
    ratios: {0: 0.001, 1: 1000}
    meanings: {0: open, 1: closed}
  shutdown-valve: {<<: *valve, node: fg_valve_closed, sensors: [XV-FG]}
  # A switch can be dead or wrong, so whether the fuel is off is judged from its pressure and flow too.
  fuel-pressure:
    kind: level
    node: fuel_supply_off
    sensors: [FUEL-P]
    least: 3
    ratios: {0.15: 300, 0.4: 1, 0.6: 1, 0.85: 0.03}  # Pressure can stay behind closed valves, so it is weak evidence.
  fuel-flow:
    kind: level
    node: fuel_supply_off
    state: "no"
    sensors: [A-FUEL-F, B-FUEL-F]
    least: 0.1
    ratios: {0.15: 1, 0.4: 1000}  # Zero flow is no evidence: the sets may just be stopped.
    needs: 1

  # Fire. One flame detector alone may be seeing the sun or the flare.
  flame:
    kind: discrete
    node: any_fire
    sensors: [FD-01, FD-02]
    ratios: {0: 0.2, 1: 2e4}
    needs: 1  # One working detector gives coverage. By default, most of an indicator's sensors must work.
    meanings: {0: no flame, 1: flame}
  heat:
    kind: departure
    node: any_fire
    sensors: [HD-01, HD-02]
    baseline: {intercept: 12, slopes: {AMB-T: 1}, spread: 3}
    given: [AMB-T]
    ratios: {4: 1, 12: 3000}
    max_ratio: 5e4  # Limited, because a fault of AMB-T would affect both sensors.
  heat-rise:
    kind: rate
    node: any_fire
    sensors: [HD-01, HD-02]
    over_s: 60
    ratios: {4: 1, 12: 10}  # Small, since `heat` has the same two sensors.

  # Faults that could lead to a release. The ratios are low enough that a second sensor must agree.
  housing-vibration:
    kind: limit
    node: bearing_failure
    sensors: [A-FB-VIB, A-MB-VIB, A-RB-VIB, B-FB-VIB, B-MB-VIB, B-RB-VIB]
    ratios: {3: 0.5, 4: 1, 7: 100}
    memory_s: 20
  bearing-temperature:
    kind: limit
    node: bearing_failure
    sensors: [A-FB-TEMP, A-MB-TEMP, A-RB-TEMP, B-FB-TEMP, B-MB-TEMP, B-RB-TEMP]
    ratios: {85: 0.7, 92: 1, 110: 100}
    memory_s: 20
  oil-pressure-a: &oil
    kind: departure
    node: bearing_failure
    sensors: [A-FB-OILP, A-MB-OILP, A-RB-OILP]
    given: [A-SPEED]
    baseline: {intercept: 1.2, slopes: {A-SPEED: 0.00036}, spread: 0.06}
    settle_s: 60
    ratios: {-10: 50, -4: 1}
    max_ratio: 50  # Limited, because a fault of the speed sensor would affect all three.
    memory_s: 20
  oil-pressure-b:
    <<: *oil
    sensors: [B-FB-OILP, B-MB-OILP, B-RB-OILP]
    given: [B-SPEED]
    baseline: {intercept: 1.2, slopes: {B-SPEED: 0.00036}, spread: 0.06}
  shaft-displacement:
    kind: limit
    node: bearing_failure
    sensors: [A-MB-DISP, B-MB-DISP]
    ratios: {0.3: 1, 0.5: 30}
    memory_s: 20
  shaft-vibration:
    kind: limit
    node: ring_failure
    sensors: [A-MB-SVIB, A-RB-SVIB, B-MB-SVIB, B-RB-SVIB]
    ratios: {45: 0.5, 60: 1, 120: 30}
    memory_s: 20
  partial-discharge:
    kind: limit
    node: ring_failure
    sensors: [A-PD-1, A-PD-2, A-PD-3, A-PD-4, B-PD-1, B-PD-2, B-PD-3, B-PD-4]
    ratios: {900: 0.5, 1300: 1, 2500: 100}
    memory_s: 30
  blade-vibration:
    kind: limit
    node: blade_damage
    sensors: [A-BLADE-1, A-BLADE-2, A-BLADE-3, A-BLADE-4, A-BLADE-5, A-BLADE-6, A-BLADE-7, A-BLADE-8,
              B-BLADE-1, B-BLADE-2, B-BLADE-3, B-BLADE-4, B-BLADE-5, B-BLADE-6, B-BLADE-7, B-BLADE-8]
    ratios: {100: 0.3, 125: 1, 200: 100}
    memory_s: 20
  combustor-pressure-a: &combustor
    kind: departure
    node: blade_damage
    sensors: [A-COMB-1, A-COMB-2, A-COMB-3, A-COMB-4]
    given: [A-LOAD, A-SPEED]
    baseline: {slopes: {A-LOAD: 0.375, A-SPEED: 0.00139}, spread: 0.07}
    settle_s: 60
    ratios: {-10: 30, -4: 1}
    max_ratio: 30  # Limited, because a fault of the speed or load sensor would affect all four.
    memory_s: 30
  combustor-pressure-b:
    <<: *combustor
    sensors: [B-COMB-1, B-COMB-2, B-COMB-3, B-COMB-4]
    given: [B-LOAD, B-SPEED]
    baseline: {slopes: {B-LOAD: 0.375, B-SPEED: 0.00139}, spread: 0.07}
  overspeed:
    kind: limit
    node: overspeed_excursion
    sensors: [A-SPEED, B-SPEED]
    ratios: {3600: 0.1, 3750: 1, 3960: 1000}
  overload:
    kind: limit
    node: exceed_capability
    sensors: [A-LOAD, B-LOAD]
    ratios: {12.3: 1, 13.5: 300}
    memory_s: 10
  emissions:
    kind: limit
    node: system_defects
    sensors: [A-NOX-1, A-NOX-2, B-NOX-1, B-NOX-2]
    ratios: {310: 1, 400: 10}
    memory_s: 120
  wall-loss:
    kind: limit
    node: corrosion
    sensors: [CORR-01, CORR-02]
    ratios: {1: 1, 2: 100}  # No ratio is below 1, since two sound spots say little about the rest of the pipe.
    memory_s: 120
  support-strain:
    kind: limit
    node: support_failure
    sensors: [STRAIN-01, STRAIN-02]
    ratios: {420: 1, 700: 100}
    memory_s: 60

# Probabilities that are updated from demands, proof tests and age. See docs/integrity.md.
integrity:
  barriers:
    # Confirmed gas calls on both shut-off valves. Each call, and each recorded proof test, updates the probability
    # that the valve fails on demand. A failure raises `barrier-failed`.
    tcs_shutoff:
      given: {gas_detection: "yes"}
      fails_as: "no"
      failure_rate_per_h: 4e-6  # With the next two, 2 % of demands fail. Take all three from your safety case.
      test_every_days: 365
      test_independent: 0.0025
      prior_demands: 20  # The weight of that 2 % against the valve's own history, in demands.
      demand:
        when: {tag: FG-PANEL, at_least: 2}
        unless: {tag: FG-TEST, at_least: 0.5}  # A bump test inhibits the trip.
        success: {tag: XV-TCS, at_least: 0.5}
        within_s: 30
    fg_shutoff:
      given: {gas_detection: "yes"}
      fails_as: "no"
      failure_rate_per_h: 4e-6
      test_every_days: 365
      test_independent: 0.0025
      prior_demands: 20
      demand:
        when: {tag: FG-PANEL, at_least: 2}
        unless: {tag: FG-TEST, at_least: 0.5}
        success: {tag: XV-FG, at_least: 0.5}
        within_s: 30
  # A prior can grow with age, and fall when `watchkeeper record maintenance` records a renewal:
  # ageing:
  #   corrosion: {state: "yes", life: {kind: weibull, shape: 2, scale_h: 400000}, renewed: 2025-06-01}
  tolerability:  # The bands in which `watchkeeper report` calls a probability low, raised or high.
    - {node: gas_release, state: "yes", acceptable_below: 0.005, intolerable_above: 0.1}
    - {node: continuous_release, state: "yes", acceptable_below: 0.005, intolerable_above: 0.05}

# For `watchkeeper outlook`; docs/outlook.md has every key and its source.
hazard:
  # barriers: [gas_detection, fg_shutoff]  # If the plant lacks some of the model's, list those that it has.
  panel_repeats_detectors: true
  volume_m3: 3726
  air_changes_per_h: 12
  releases_per_year: 0.086  # Those large enough to be reported.
  upstream_valve_fails: 0.1  # For the valve that shore closes if both shut-off valves fail. Give 1 if there is none.
  criteria:  # Events a year. These are examples, so "tolerable" means nothing until you give your own.
    fire: {acceptable_below: 1e-4, intolerable_above: 1e-2}
    explosion: {acceptable_below: 1e-5, intolerable_above: 3e-3}
  budget: 1e-5  # The chance of an ignition that an impairment may add before it is repaired.

# Every sensor, by its tag. Readings with any other tag are counted and set aside.
# In YAML, `&name` gives a name to some settings, and `<<: *name` reuses them.
# %LEL is per cent of the lower explosive limit: at 100 %LEL, the air holds enough gas to ignite.
# Gas, heat and noise sensors have no `impossible_above`, because a reading over their range may be real.
sensors:
  GD-01:
    <<: &gas
      unit: "%LEL"
      stale_s: 45
      impossible_below: -10
      frozen_after_s: 1800
      holds_values: true
      # The panel's own levels. A detector that stays past one raises `past-set-point`, except in a bump test.
      set_points: {above: {medium: 10, high: 20}, test_when: {tag: FG-TEST, at_least: 0.5, hold_s: 60}}
    description: "Gas, over the fuel header"
    position_m: [2.5, 6.9, 4]
  GD-02: {<<: *gas, description: "Gas, over fuel line A", position_m: [7.5, 1.5, 4.5]}
  GD-03: {<<: *gas, description: "Gas, over fuel line B", position_m: [7.5, 10.8, 4.5]}
  GD-04: {<<: *gas, description: "Gas, between the sets", position_m: [11.5, 6.15, 5]}
  GD-05: {<<: *gas, description: "Gas, under the roof, turbine end", position_m: [10, 6.9, 8.5]}
  GD-06: {<<: *gas, description: "Gas, under the roof, generator end", position_m: [17, 6.9, 8]}
  AL-01:
    <<: &acoustic {unit: dB, stale_s: 45, impossible_below: 0, frozen_after_s: 600, holds_values: true}
    description: "Ultrasound, at the fuel header"
    position_m: [2, 4.5, 4.5]
  AL-02: {<<: *acoustic, description: "Ultrasound, at fuel line A", position_m: [9, 1, 5.5]}
  AL-03: {<<: *acoustic, description: "Ultrasound, at fuel line B", position_m: [6, 11.5, 5.5]}
  FD-01:
    <<: &switch {stale_s: 60, impossible_below: 0, impossible_above: 1}
    description: "Flame, side A"
    position_m: [4, 1, 6.5]
  FD-02: {<<: *switch, description: "Flame, side B", position_m: [4, 12.5, 6.5]}
  HD-01:
    <<: &heat {unit: degC, stale_s: 60, impossible_below: -50, frozen_after_s: 1800, holds_values: true}
    description: "Heat, over turbine A"
    position_m: [8, 3.55, 7]
  HD-02: {<<: *heat, description: "Heat, over turbine B", position_m: [8, 8.75, 7]}
  FUEL-P:
    <<: &fuel-pressure {unit: barg, stale_s: 45, impossible_below: -1.1, frozen_after_s: 600, holds_values: true}
    description: Fuel header pressure
    position_m: [2, 9, 1.5]
  XV-TCS: {<<: *switch, description: Turbine control shut-off valve, position_m: [2, 12.5, 1.5]}
  XV-FG: {<<: *switch, description: Fire and gas shut-off valve, position_m: [1, 13, 1.5]}
  FG-PANEL:
    <<: &panel {stale_s: 60, impossible_below: 0, impossible_above: 2}
    description: Fire and gas panel
    position_m: [14, 10.5, 7.2]
  FG-TEST: {<<: *switch, description: Detector test switch, position_m: [14.5, 10.5, 7.2]}
  AMB-T:
    <<: &ambient
      unit: degC
      stale_s: 300
      impossible_below: -50
      impossible_above: 70
      frozen_after_s: 7200
      holds_values: true
    description: Ambient temperature
    position_m: [1, 6.9, 7]
  CORR-01:
    <<: &wall-loss {unit: mm, stale_s: 300, impossible_below: -1, frozen_after_s: 7200, holds_values: true}
    description: Header wall loss
    position_m: [2, 3, 1.5]
  CORR-02: {<<: *wall-loss, description: Header wall loss, position_m: [2, 11, 1.5]}
  STRAIN-01:
    <<: &strain {unit: microstrain, stale_s: 150, frozen_after_s: 3600, holds_values: true}
    description: Header support strain
    position_m: [2, 5, 0.8]
  STRAIN-02: {<<: *strain, description: Header support strain, position_m: [2, 8, 0.8]}
  # Set A.
  A-FUEL-F:
    <<: &fuel-flow {unit: kg/s, stale_s: 45, impossible_below: -0.2, frozen_after_s: 60, holds_values: true}
    description: Fuel flow
    position_m: [3, 1.6, 1.5]
  A-LOAD:
    <<: &load
      unit: MW
      stale_s: 45
      impossible_below: -2
      impossible_above: 20
      frozen_after_s: 60
      holds_values: true
    description: Electrical load
    position_m: [22.3, 3.55, 2]
  A-FB-VIB:
    <<: &housing-vibration {unit: mm/s, stale_s: 150, impossible_below: -1, frozen_after_s: 3600, holds_values: true}
    description: Front bearing vibration
    position_m: [5.4, 3.55, 2.2]
  A-FB-OILP:
    <<: &oil-pressure {unit: barg, stale_s: 150, impossible_below: -1.1, frozen_after_s: 3600, holds_values: true}
    description: Front bearing oil pressure
    position_m: [5.4, 2.95, 1.2]
  A-FB-TEMP:
    <<: &bearing-temperature {unit: degC, stale_s: 150, impossible_below: -50, frozen_after_s: 3600, holds_values: true}
    description: Front bearing temperature
    position_m: [5.4, 4.15, 1.8]
  A-BLADE-1:
    <<: &blade-health {unit: um, stale_s: 150, frozen_after_s: 3600, holds_values: true}
    description: Blade vibration
    position_m: [6.4, 4.25, 2.4]
  A-BLADE-2: {<<: *blade-health, description: Blade vibration, position_m: [7.2, 2.85, 2.4]}
  A-BLADE-3: {<<: *blade-health, description: Blade vibration, position_m: [8, 4.25, 2.4]}
  A-BLADE-4: {<<: *blade-health, description: Blade vibration, position_m: [8.8, 2.85, 2.4]}
  A-BLADE-5: {<<: *blade-health, description: Blade vibration, position_m: [11.2, 4.25, 2.4]}
  A-BLADE-6: {<<: *blade-health, description: Blade vibration, position_m: [11.8, 2.85, 2.4]}
  A-BLADE-7: {<<: *blade-health, description: Blade vibration, position_m: [12.4, 4.25, 2.4]}
  A-BLADE-8: {<<: *blade-health, description: Blade vibration, position_m: [13, 2.85, 2.4]}
  A-COMB-1:
    <<: &combustion-pressure
      unit: barg
      stale_s: 150
      impossible_below: -1.1
      frozen_after_s: 3600
      holds_values: true
    description: Combustor pressure
    position_m: [10, 2.75, 2.5]
  A-COMB-2: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 4.35, 2.5]}
  A-COMB-3: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 4.35, 1.1]}
  A-COMB-4: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 2.75, 1.1]}
  A-NOX-1:
    <<: &emissions {unit: ppm, stale_s: 300, frozen_after_s: 7200, holds_values: true}
    description: Exhaust NOx
    position_m: [13.6, 3.05, 4.2]
  A-NOX-2: {<<: *emissions, description: Exhaust NOx, position_m: [13.6, 4.05, 4.2]}
  A-MB-VIB: {<<: *housing-vibration, description: Middle bearing vibration, position_m: [14.6, 3.55, 2.2]}
  A-MB-OILP: {<<: *oil-pressure, description: Middle bearing oil pressure, position_m: [14.6, 2.95, 1.2]}
  A-MB-TEMP: {<<: *bearing-temperature, description: Middle bearing temperature, position_m: [14.6, 4.15, 1.8]}
  A-SPEED:
    <<: &speed
      unit: rpm
      stale_s: 60
      impossible_below: -100
      impossible_above: 10000
      frozen_after_s: 1800
      holds_values: true
    description: Shaft speed
    position_m: [14.4, 3.85, 2]
  A-MB-SVIB:
    <<: &shaft-vibration {unit: um, stale_s: 150, frozen_after_s: 3600, holds_values: true}
    description: Middle bearing shaft vibration
    position_m: [14.8, 3.25, 2]
  A-MB-DISP:
    <<: &shaft-displacement {unit: mm, stale_s: 150, frozen_after_s: 3600, holds_values: true}
    description: Middle bearing shaft displacement
    position_m: [14.8, 3.85, 1.6]
  A-PD-1:
    <<: &partial-discharge {unit: pC, stale_s: 300, frozen_after_s: 7200, holds_values: true}
    description: Partial discharge
    position_m: [16.5, 2.35, 4.3]
  A-PD-2: {<<: *partial-discharge, description: Partial discharge, position_m: [16.5, 4.75, 4.3]}
  A-PD-3: {<<: *partial-discharge, description: Partial discharge, position_m: [19.5, 2.35, 4.3]}
  A-PD-4: {<<: *partial-discharge, description: Partial discharge, position_m: [19.5, 4.75, 4.3]}
  A-RB-VIB: {<<: *housing-vibration, description: Rear bearing vibration, position_m: [21.6, 3.55, 2.2]}
  A-RB-OILP: {<<: *oil-pressure, description: Rear bearing oil pressure, position_m: [21.6, 2.95, 1.2]}
  A-RB-TEMP: {<<: *bearing-temperature, description: Rear bearing temperature, position_m: [21.6, 4.15, 1.8]}
  A-RB-SVIB: {<<: *shaft-vibration, description: Rear bearing shaft vibration, position_m: [21.4, 3.25, 2]}
  # Set B.
  B-FUEL-F: {<<: *fuel-flow, description: Fuel flow, position_m: [3, 10.7, 1.5]}
  B-LOAD: {<<: *load, description: Electrical load, position_m: [22.3, 8.75, 2]}
  B-FB-VIB: {<<: *housing-vibration, description: Front bearing vibration, position_m: [5.4, 8.75, 2.2]}
  B-FB-OILP: {<<: *oil-pressure, description: Front bearing oil pressure, position_m: [5.4, 8.15, 1.2]}
  B-FB-TEMP: {<<: *bearing-temperature, description: Front bearing temperature, position_m: [5.4, 9.35, 1.8]}
  B-BLADE-1: {<<: *blade-health, description: Blade vibration, position_m: [6.4, 9.45, 2.4]}
  B-BLADE-2: {<<: *blade-health, description: Blade vibration, position_m: [7.2, 8.05, 2.4]}
  B-BLADE-3: {<<: *blade-health, description: Blade vibration, position_m: [8, 9.45, 2.4]}
  B-BLADE-4: {<<: *blade-health, description: Blade vibration, position_m: [8.8, 8.05, 2.4]}
  B-BLADE-5: {<<: *blade-health, description: Blade vibration, position_m: [11.2, 9.45, 2.4]}
  B-BLADE-6: {<<: *blade-health, description: Blade vibration, position_m: [11.8, 8.05, 2.4]}
  B-BLADE-7: {<<: *blade-health, description: Blade vibration, position_m: [12.4, 9.45, 2.4]}
  B-BLADE-8: {<<: *blade-health, description: Blade vibration, position_m: [13, 8.05, 2.4]}
  B-COMB-1: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 7.95, 2.5]}
  B-COMB-2: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 9.55, 2.5]}
  B-COMB-3: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 9.55, 1.1]}
  B-COMB-4: {<<: *combustion-pressure, description: Combustor pressure, position_m: [10, 7.95, 1.1]}
  B-NOX-1: {<<: *emissions, description: Exhaust NOx, position_m: [13.6, 8.25, 4.2]}
  B-NOX-2: {<<: *emissions, description: Exhaust NOx, position_m: [13.6, 9.25, 4.2]}
  B-MB-VIB: {<<: *housing-vibration, description: Middle bearing vibration, position_m: [14.6, 8.75, 2.2]}
  B-MB-OILP: {<<: *oil-pressure, description: Middle bearing oil pressure, position_m: [14.6, 8.15, 1.2]}
  B-MB-TEMP: {<<: *bearing-temperature, description: Middle bearing temperature, position_m: [14.6, 9.35, 1.8]}
  B-SPEED: {<<: *speed, description: Shaft speed, position_m: [14.4, 9.05, 2]}
  B-MB-SVIB: {<<: *shaft-vibration, description: Middle bearing shaft vibration, position_m: [14.8, 8.45, 2]}
  B-MB-DISP: {<<: *shaft-displacement, description: Middle bearing shaft displacement, position_m: [14.8, 9.05, 1.6]}
  B-PD-1: {<<: *partial-discharge, description: Partial discharge, position_m: [16.5, 7.55, 4.3]}
  B-PD-2: {<<: *partial-discharge, description: Partial discharge, position_m: [16.5, 9.95, 4.3]}
  B-PD-3: {<<: *partial-discharge, description: Partial discharge, position_m: [19.5, 7.55, 4.3]}
  B-PD-4: {<<: *partial-discharge, description: Partial discharge, position_m: [19.5, 9.95, 4.3]}
  B-RB-VIB: {<<: *housing-vibration, description: Rear bearing vibration, position_m: [21.6, 8.75, 2.2]}
  B-RB-OILP: {<<: *oil-pressure, description: Rear bearing oil pressure, position_m: [21.6, 8.15, 1.2]}
  B-RB-TEMP: {<<: *bearing-temperature, description: Rear bearing temperature, position_m: [21.6, 9.35, 1.8]}
  B-RB-SVIB: {<<: *shaft-vibration, description: Rear bearing shaft vibration, position_m: [21.4, 8.45, 2]}

# What the console draws under the sensors, in metres.
plan:
  Generator module: {box_m: [[0, 0], [27, 13.8]]}
  Turbine A: {box_m: [[5, 2.1], [14.2, 5]]}
  Generator A: {box_m: [[14.2, 2.1], [22.8, 5]]}
  Turbine B: {box_m: [[5, 7.3], [14.2, 10.2]]}
  Generator B: {box_m: [[14.2, 7.3], [22.8, 10.2]]}
  Fuel header: {line_m: [[1, 13], [2, 12.5], [2, 1.6]]}
  Fuel line A: {line_m: [[2, 1.6], [11, 1.6]]}
  Fuel line B: {line_m: [[2, 10.7], [11, 10.7]]}
