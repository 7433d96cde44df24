# A starter scenario. Try:
#   canflow run scenario.yaml                 checks the policy as it runs
#   canflow run scenario.yaml --mode ghost    proves it first, then runs with no labels
canflow: 1
name: starter
duration: 2s

# A label is a set of these tags. Data may flow to any label that has all of its tags.
lattice:
  tags: [location]

buses:
  body: {bitrate: 500k}

messages:
  Speed:
    id: 0x100
    length: 2
    label: []                 # public
    signals:
      kmh: {start: 0, bits: 16, scale: 0.01, unit: km/h}
  Position:
    id: 0x200
    length: 4
    label: [location]
    signals:
      latitude: {start: 0, bits: 32, signed: true, scale: 0.000001, unit: deg}
  Warning:
    id: 0x300
    length: 1
    label: []
    signals:
      too_fast: {start: 0, bits: 1}

ecus:
  # These two need no C. The speed rises from 0 to 100 km/h in two seconds.
  wheels:
    send:
      - {message: Speed, every: 20ms, signals: {kmh: {0s: 0, 2s: 100}}}
  gnss:
    label: [location]
    send:
      - {message: Position, every: 100ms, signals: {latitude: 48.1173}}
  # Yours. It asks for everything, but it is public, so Position is withheld from it.
  dashboard:
    source: dashboard.c
    label: []
    tick: 100ms
    receive: all
    params: {limit_kmh: 50}

expect:
  - {message: Warning, sent: 20, refused: 0}
  - {message: Warning, signal: too_fast, at: 0.5s, max: 0}
  - {message: Warning, signal: too_fast, at: 2s, min: 1}
  - {message: Position, withheld: {dashboard: 20}, modes: [dynamic, static, ghost]}
