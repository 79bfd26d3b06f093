version: 1
installations:
- alpha
model: model.yaml
timing:
  clock: data
sensors:
  G1:
    unit: '%LEL'
    stale_s: 3600
  G2:
    unit: '%LEL'
    stale_s: 3600
  FLOW:
    unit: kg/s
    stale_s: 3600
  LOAD:
    unit: MW
    stale_s: 3600
  PRESSURE:
    unit: bar
    stale_s: 3600
  VALVE:
    stale_s: 3600
indicators:
  gas:
    kind: limit
    node: release
    sensors:
    - G1
    - G2
    ratios:
      1: 1
      20: 1000000
    memory_s: 2
  balance:
    kind: departure
    node: release
    sensors:
    - FLOW
    given:
    - LOAD
    learn_s: 60
    ratios:
      5: 1
      10: 100
  falling:
    kind: rate
    node: release
    sensors:
    - PRESSURE
    over_s: 10
    ratios:
      -5: 100
      -1: 1
  valve:
    kind: discrete
    node: shutoff
    sensors:
    - VALVE
    ratios:
      0: 0.1
      1: 1000
alarms:
  past-set-point:
    node: release
    raise_at: 0.5
    clear_below: 0.1
    clear_after_s: 5
    covered_by:
    - gas
  barrier-failed:
    node: release
    raise_at: 0.5
    clear_below: 0.1
    clear_after_s: 5
    covered_by:
    - gas
  backlog-lost:
    node: release
    raise_at: 0.5
    clear_below: 0.1
    clear_after_s: 5
    covered_by:
    - gas
  operator-log:
    node: release
    raise_at: 0.5
    clear_below: 0.1
    clear_after_s: 5
    covered_by:
    - gas
health:
  min_disk_free_mb: 0
retention:
  readings_days: 36500
  alarms_days: 36500
integrity:
  barriers:
    shutoff:
      given:
        release: 'yes'
      fails_as: 'no'
      prior_demands: 9
      demand:
        when:
          tag: G1
          at_least: 20
        success:
          tag: VALVE
          at_least: 1
        within_s: 5
