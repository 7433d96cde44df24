# A leak through a plain variable. No write of the telematics unit (plain-leak.c) is refused, yet the
# position reaches the modem. A view sees it, and static and ghost do not start.
# plain-leak-mended.yaml has the mended unit.
canflow: 1
name: plain-leak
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
    source: plain-leak.c
    label: []
    clearance: [location]
    tick: 100ms
    receive: [Position]
  modem:
    label: []
    receive: [Health]

expect:
  - {message: Health, sent: 20, refused: 0}
  - {ecu: telematics, leaks: 19, modes: [dynamic]}   # without this line, the leak fails the run
