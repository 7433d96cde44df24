# A dongle on the bus forges two commands, and records and replays them. The plain one gets
# through. The other has SecOC, so the lock rejects the forgeries and the copies alike.
canflow: 1
name: spoof
duration: 2s

buses:
  body: {bitrate: 250k}

messages:
  OpenBoot:
    id: 0x120
    length: 1
    signals: &command
      open: {start: 0, bits: 1}
  OpenDoors:
    id: 0x123
    length: 1
    signals: *command
    # RFC 4493's example key. Keep a real one out of the scenario, with key_file.
    secoc: {key: 2b7e151628aed2a6abf7158809cf4f3c}

ecus:
  key_reader:
    send:
      - {message: OpenBoot, at: 200ms, signals: {open: 1}}
      - {message: OpenDoors, at: 300ms, signals: {open: 1}}
  lock: {receive: all}
  dongle:
    raw: true
    send:
      - {message: OpenBoot, every: 100ms, offset: 1s, signals: {open: 1}}
      - {message: OpenDoors, every: 100ms, offset: 1s, signals: {open: 1}}
    forward:
      - {from: OpenBoot, to: OpenBoot, delay: 500ms}
      - {from: OpenDoors, to: OpenDoors, delay: 500ms}

expect:
  - {message: OpenBoot, delivered: {lock: 12}, forged: {lock: 11}}
  - {message: OpenDoors, delivered: {lock: 1}, forged: {lock: 0}, rejected: {lock: 11}}
