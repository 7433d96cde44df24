# A faulty ECU. The navigation unit (leak.c) puts the car's position into a public report.
# With --mode off it reaches the modem; in dynamic, each such write is refused.
canflow: 1
name: leak
duration: 5s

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
  Health:
    id: 0x600
    length: 5
    label: []
    signals:
      counter: {start: 0, bits: 8}
      debug: {start: 8, bits: 32, signed: true, scale: 0.000001}

ecus:
  gnss:
    label: [location]
    send:
      - {message: Position, every: 200ms, signals: {latitude: 48.1173, longitude: -1.6778}}
  navigation:
    source: leak.c
    label: []
    clearance: [location]
    tick: 100ms
    receive: [Position]
  modem:
    label: []
    receive: [Health]

expect:
  - {message: Health, sent: 50, delivered: {modem: 50}, modes: [off]}
  - {message: Health, signal: debug, at: 5s, min: 48.1173, max: 48.1173, modes: [off]}
  - {message: Health, sent: 45, refused: 5, delivered: {modem: 45}, modes: [dynamic]}
  - {message: Health, signal: debug, max: 0, modes: [dynamic]}
