# A J1939 truck with a fleet modem that may know neither where it is nor who drives it. A label
# holds for a parameter group from any address, for every frame of a transfer, or for one signal.
canflow: 1
name: truck
duration: 2s

lattice:
  tags: [location, driver]

buses:
  truck: {bitrate: 250k, dbc: truck.dbc}

labels:
  - {messages: [Position], label: [location]}
  - {messages: [DriverCard], label: [driver]}
  - {signals: ["*Belt*"], label: [driver], scope: signal}

ecus:
  engine:
    receive: [Calibration]
    send: {message: EngineControl, every: 20ms, signals: {EngineSpeed: 1200}}
  navigation:
    label: [location]
    send: {message: Position, every: 500ms, signals: {Latitude: 48.1173, Longitude: -1.6778}}
  trailer: {replay: truck.log}   # a second receiver, at an address that the database does not have
  cab:
    send:
      - {message: CabStatus, every: 100ms, signals: {DoorOpen: 0, DriverBelt: 1, Checksum: xor}}
      - {message: DriverCard, every: 1s, signals: {Number: 4711}}   # 20 bytes to all, by BAM
      - {message: Calibration, at: 300ms, data: random}            # 30 bytes to one, by RTS/CTS
  tachograph: {clearance: [location, driver], receive: [Position, DriverCard, CabStatus]}
  modem: {receive: all}

expect:
  - {message: Position, delivered: {tachograph: 6}}
  - {message: Position, source: 0x4A, sent: 2}
  - {message: DriverCard, signal: Number, min: 4711, max: 4711, delivered: {tachograph: 2}, broken: 0}
  - {message: Calibration, delivered: {engine: 1}, max_latency: 10ms}
  - {message: Position, withheld: {modem: 6}, modes: &enforced [dynamic, static, ghost]}
  - {message: DriverCard, withheld: {modem: 2}, modes: *enforced}
  - {message: CabStatus, delivered: {modem: 20}, masked: {modem: 20, tachograph: 0}, modes: *enforced}
  - {no_flow: {label: location, to: modem}, modes: *enforced}
  - {no_flow: {from: CabStatus, signal: DriverBelt, to: modem}, modes: *enforced}
