# The event data recorder of the LIO* paper. The computer configures the motor during startup.
# After that the two cannot hear each other, and may only report to the recorder.
canflow: 1
name: event-data-recorder
duration: 10s

lattice:
  order: [[public, computer, both, edr], [public, motor, both]]

phases: [{name: startup, until: 2s}, {name: driving}]

buses:
  powertrain: {bitrate: 500k}

messages:
  Pedal:
    id: 0x0A0
    length: 2
    label: public
    signals:
      position: {start: 0, bits: 8, scale: 0.5, unit: "%"}
      brake: {start: 8, bits: 8, scale: 0.5, unit: "%"}
  MotorConfig:
    id: 0x100
    length: 4
    label: motor
    signals:
      torque_limit: {start: 0, bits: 16, scale: 0.1, unit: Nm}
  # The two reports carry their writer's label in a trailing byte; `both` is only its bound.
  MotorStatus:
    id: 0x110
    length: 5
    label: both
    carry_label: true
    signals:
      torque: {start: 0, bits: 16, scale: 0.1, unit: Nm}
      speed: {start: 16, bits: 16, scale: 0.01, unit: km/h}
      limited: {start: 32, bits: 1}
  ComputerLog:
    id: 0x200
    length: 5
    label: both
    carry_label: true
    signals:
      counter: {start: 0, bits: 8}
      uptime: {start: 8, bits: 24, scale: 0.1, unit: s}
      fault: {start: 32, bits: 4}

ecus:
  pedals:
    send:
      - message: Pedal
        every: 20ms
        signals:
          position: {2s: 0, 4s: 100, 7.5s: 100, 8s: 0}
          brake: {8s: 0, 8.5s: 60}
  computer:
    use: computer
    label: computer
    tick: 100ms
    receive: all
    params: {torque_limit_nm: 250}
  motor:
    use: motor
    label: motor
    tick: 10ms
    receive: all
  recorder:
    use: recorder
    label: edr
    receive: all

releases:
  - {ecu: computer, message: MotorConfig, during: [startup], reason: the computer configures the motor}

expect:
  - {message: MotorConfig, during: startup, sent: 20, delivered: {motor: 20}, max_latency: 1ms}
  - {message: MotorConfig, during: driving, written: 0}
  - {message: MotorStatus, sent: 1000, refused: 0, delivered: {recorder: 1000}}
  - {message: ComputerLog, sent: 100, refused: 0, delivered: {recorder: 100}}
  # At full pedal the motor could give 400 Nm, but it keeps to its limit.
  - {message: MotorStatus, signal: torque, max: 250}
  - {message: MotorStatus, signal: torque, at: 6s, min: 250}
  - {message: MotorStatus, signal: speed, at: 7.5s, min: 75, max: 85}
  - {bus: powertrain, max_load: 5%}
  # `off` enforces nothing, so there the computer and the motor hear each other.
  - {message: MotorConfig, released: 20, modes: [dynamic, static, ghost]}
  - {message: MotorStatus, withheld: {computer: 1000}, modes: [dynamic, static, ghost]}
  - {message: ComputerLog, withheld: {motor: 100}, modes: [dynamic, static, ghost]}
