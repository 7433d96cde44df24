# plain-leak.yaml with its unit mended. With --no-proof, its view sees no leak in this run.
# With --mode ghost, it is proved for every run.
canflow: 1
name: plain-leak-mended
duration: 2s

lattice:
  tags: [location]

buses:
  infotainment: {bitrate: 250k}

messages:
  Position:
    id: 0x310
    length: 8
    label: [location]
    signals:
      latitude: {start: 0, bits: 32, signed: true, scale: 0.000001, unit: deg}
      longitude: {start: 32, bits: 32, signed: true, scale: 0.000001, unit: deg}
  Track: {id: 0x320, length: 8, label: [location]}
  Health:
    id: 0x600
    length: 8
    label: []
    signals:
      counter: {start: 0, bits: 8}
      reserved: {start: 8, bits: 56}

ecus:
  gnss:
    label: [location]
    send:
      - {message: Position, every: 200ms, signals: {latitude: 48.1173, longitude: -1.6778}}
  telematics:
    source: plain-leak-mended.c
    label: []
    clearance: [location]
    tick: 100ms
    receive: [Position]
  modem:
    label: []
    receive: [Health]

expect:
  - {message: Health, sent: 20, refused: 0}
  - {message: Health, signal: reserved, max: 0}
  - {ecu: telematics, leaks: 0, modes: [dynamic, static, ghost]}
