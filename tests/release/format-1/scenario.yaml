canflow: 1
name: format-1
duration: 1s
seed: 7
lattice:
  order: [[public, private]]
default_label: public
phases: [{name: startup, until: 300ms}, {name: driving}]
buses:
  body: {bitrate: 500k}
messages:
  Position: {id: 0x100, length: 1, label: private, signals: {east: {start: 0, bits: 8, unit: m}}}
  Trip: {id: 0x200, length: 1, label: private, signals: {east: {start: 0, bits: 8}}}
  Alive: {id: 0x300, length: 1, label: public}
  Fix: {id: 0x400, length: 1, label: public}
ecus:
  receiver:
    label: private
    send:
      - {message: Position, every: 100ms, signals: {east: counter}}
      - {message: Fix, every: 250ms, data: "01"}
  unit: {source: unit.c, clearance: private, tick: 100ms, receive: [Position], params: {gain: 2}}
  display: {receive: all}
releases:
  - {ecu: receiver, message: Fix, during: [startup], reason: a fix is no position}
expect:
  - {message: Trip, signal: east, at: 1s, min: 16, max: 16}
  - {message: Fix, sent: 2, refused: 2, modes: [dynamic]}
  - {message: Alive, delivered: {display: 7}}
