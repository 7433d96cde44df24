# Requirements about time: a reaction, a cycle, a rolling counter with its CRC, and an order.
#
#   canflow run scenarios/lamp.yaml --out results && canflow report results
#
# To see a failure with the frames around it, raise the body's `delay` to 25ms.
canflow: 1
duration: 10s

buses:
  body: {bitrate: 500k}

messages:
  Switch: {id: 0x120, length: 1, signals: {pressed: {start: 0, bits: 1}}}
  Lamp: {id: 0x220, length: 1, signals: {lit: {start: 0, bits: 1}}}
  Speed:
    id: 0x0A0
    length: 4
    signals:
      crc: {start: 0, bits: 8}
      alive: {start: 8, bits: 4}
      speed: {start: 16, bits: 16, scale: 0.01, unit: km/h}
  Request: {id: 0x7E0, length: 3}
  Reply: {id: 0x7E8, length: 8}

ecus:
  pedal:
    send:
      - message: Switch
        every: 50ms
        signals: {pressed: [[6s, 0], [6s, 1], [9s, 1], [9s, 0]]}
  wheels:
    send:
      - message: Speed
        every: 10ms
        signals: {speed: {csv: lamp-drive.csv, column: km/h}}
        counter: alive
        checksum: {crc: {e2e: 1, data_id: 0x123}}   # AUTOSAR's profile 1, which counts to 14
  body:
    forward: {from: Switch, to: Lamp, signals: {lit: pressed}, delay: 8ms}
    send: {message: Reply, after: Request, delay: 5ms, data: "62F19001"}
  tester:
    send: {message: Request, every: 2s, offset: 1s, data: "22F190"}

expect:
  - name: the lamp follows the switch
    message: Lamp
    signal: lit
    equals: 1
    after: Switch
    when: {pressed: 1}
    within: 20ms
  - {message: Lamp, signal: lit, sequence: [0, 1, 0]}
  - {message: Speed, cycle: {min: 9ms, max: 11ms}}
  - {message: Speed, counter: alive, checksum: {crc: {e2e: 1, data_id: 0x123}}}
  - {name: it cruises, message: Speed, signal: speed, min: 48, max: 52, from: 4s, until: 6s}
  - {message: Reply, data: "62F190??", after: Request, within: 50ms}
  - {message: "*", refused: 0, dropped: 0}
