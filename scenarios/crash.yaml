# A car drives, brakes and crashes. Its recorder keeps the 20 s before the impact and the impact
# itself, and gives each reader only what flows to them:
#   canflow run scenarios/crash.yaml --out out/crash
#   canflow edr show out/crash/recorder.edr --as vehicle
canflow: 1
name: crash
duration: 26s

lattice:
  tags: [vehicle, driver, location]

phases: [{name: startup, until: 2s}, {name: driving}]

buses:
  car: {bitrate: 500k}

messages:
  Impact:
    id: 0x020
    length: 3
    label: [vehicle]
    signals:
      acceleration: {start: 0, bits: 16, signed: true, scale: 0.02, unit: m/s^2}
      driver_airbag: {start: 16, bits: 1}
      passenger_airbag: {start: 17, bits: 1}
      lamp: {start: 18, bits: 1}
  Pedal:
    id: 0x0A0
    length: 2
    label: [vehicle]
    signals:
      position: {start: 0, bits: 8, scale: 0.5, unit: "%"}
      brake: {start: 8, bits: 8, scale: 0.5, unit: "%"}
  MotorConfig:
    id: 0x100
    length: 2
    label: [vehicle]
    signals:
      torque_limit: {start: 0, bits: 16, scale: 0.1, unit: Nm}
  MotorStatus:
    id: 0x110
    length: 4
    label: [vehicle]
    signals:
      torque: {start: 0, bits: 16, scale: 0.1, unit: Nm}
      speed: {start: 16, bits: 16, scale: 0.01, unit: km/h}
  Cabin:
    id: 0x300
    length: 1
    label: [driver]
    signals:
      belt: {start: 0, bits: 1}
  Position:
    id: 0x400
    length: 8
    label: [location]
    signals:
      latitude: {start: 0, bits: 32, signed: true, scale: 0.000001, unit: deg}
      longitude: {start: 32, bits: 32, signed: true, scale: 0.000001, unit: deg}
  Beacon: {id: 0x500, length: 8, label: []}

ecus:
  pedals:
    label: [vehicle]
    send:
      - message: Pedal
        every: 20ms
        signals:
          position: {2s: 0, 3s: 35, 10s: 35, 11s: 4, 16s: 4, 17s: 30, 19s: 30, 20s: 5, 23s: 5,
                     23.2s: 0}
          brake: {23.5s: 0, 23.8s: 90}
  computer:
    use: computer
    label: [vehicle, driver]
    tick: 100ms
    receive: [Pedal]
  motor:
    use: motor
    label: [vehicle]
    tick: 10ms
    receive: [MotorConfig, Pedal, Impact]
  restraints:
    label: [vehicle]
    send:
      # A half sine of 100 ms with a peak of 20 g, which takes 45 km/h off the speed.
      - message: Impact
        every: 1ms
        signals:
          acceleration: {25s: 0, 25.01s: -61, 25.02s: -116, 25.03s: -160, 25.04s: -188,
                         25.05s: -198, 25.06s: -188, 25.07s: -160, 25.08s: -116, 25.09s: -61,
                         25.1s: 0}
          driver_airbag: {25.031s: 0, 25.032s: 1}
          passenger_airbag: {25.037s: 0, 25.038s: 1}
  cabin:
    label: [driver]
    send:
      - {message: Cabin, every: 200ms, signals: {belt: 1}}
  navigation:
    label: [location]
    send:
      - message: Position
        every: 100ms
        signals:
          latitude: {0s: 48.1100, 25s: 48.1133}
          longitude: {0s: -1.6400, 25s: -1.6380}
      # The policy refuses these, and the recorder's journal says so. The proved modes start
      # only without this line.
      - {message: Beacon, every: 1s, data: "0102030405060708"}
  recorder:
    use: recorder
    # With a label of its own, all that it stores would have that label too.
    clearance: [vehicle, driver, location]
    receive: all
    record:
      elements:
        speed: MotorStatus.speed
        pedal: Pedal.position
        brake: Pedal.brake
        acceleration: Impact.acceleration
        driver_airbag: Impact.driver_airbag
        passenger_airbag: Impact.passenger_airbag
        airbag_lamp: Impact.lamp
        driver_belt: Cabin.belt
      extra:
        latitude: Position.latitude
        longitude: Position.longitude

releases:
  - {ecu: computer, message: MotorConfig, during: [startup], reason: the computer configures the motor}

expect:
  - {message: MotorStatus, signal: speed, at: 23s, min: 85, max: 100}
  - {message: MotorStatus, signal: speed, at: 25s, min: 45, max: 65}
  - {message: MotorStatus, signal: speed, at: 25.9s, max: 0}
  - {message: Impact, delivered: {recorder: 26000}, max_latency: 1ms}
  - {message: Beacon, refused: 26, sent: 0, modes: [dynamic]}
