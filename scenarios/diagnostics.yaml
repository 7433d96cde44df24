# A diagnostic gateway. The VIN leaves by UDS on the same identifier as every other response, and
# reaches the port only within 5 s of security access. The engine would give it to anyone.
canflow: 1
name: diagnostics
duration: 8s

lattice:
  tags: [identity]

buses:
  body: {bitrate: 500k}
  port: {bitrate: 500k, clearance: []}

messages:
  body.Request: &request {id: 0x7E0, transport: isotp, peer: 0x7E8, length: 64, padding: 0xAA}
  body.Response: &response {id: 0x7E8, transport: isotp, peer: 0x7E0, length: 256, padding: 0xAA}
  port.Request: *request
  port.Response: *response
  # Any other response that begins with 62 may hold the VIN too, and has its label.
  body.Vin: {within: Response, prefix: "62F190", length: 20, label: [identity]}
  body.PartNumber: {within: Response, prefix: "62F187", length: 13}
  port.Vin: {within: Response, prefix: "62F190", length: 20}
  Unlocked: {within: body.Response, prefix: "6702", length: 2}
  NewSession: {within: body.Response, prefix: "50", length: 6}
  Reset: {within: body.Response, prefix: "51", length: 2}

ecus:
  engine:
    buses: [body]
    use: uds
    uds:
      request: Request
      response: Response
      secret: 0x5EC2E7ED
      data:
        F190: {text: 1M8GDM9AXKP042788}
        F187: {text: ENGINE-001}
      trouble_codes: {"030100": 0x09}
  gateway:
    buses: [body, port]
    clearance: [identity]
    forward:
      - {from: port.Request, to: body.Request}
      - {from: body.Response, to: port.Response}
  tester:
    buses: [port]
    raw: true
    send:
      - {message: Request, at: 100ms, data: "22F187"}
      - {message: Request, at: 200ms, data: "22F190"}          # too early
      - {message: Request, at: 300ms, data: "1003"}
      - {message: Request, at: 400ms, data: "2701"}
      - {message: Request, at: 500ms, data: "2702 B25BD87C"}   # this run's seed XOR the secret
      - {message: Request, at: 600ms, data: "22F190"}
      - {message: Request, at: 700ms, data: "22F187F190"}      # beside a public identifier
      - {message: Request, at: 6s, data: "22F190"}             # too late

releases:
  - ecu: gateway
    message: port.Vin
    from: [identity]
    after: Unlocked
    for: 5s
    until: [NewSession, Reset]
    reason: a workshop that has passed security access may read the VIN

expect:
  - {message: body.Vin, sent: 3, broken: 0}
  - {message: port.Vin, sent: 3, modes: [off]}
  - {message: port.Vin, sent: 1, released: 1, refused: 2, modes: [dynamic]}
  - {message: port.Response, refused: 1, modes: [dynamic]}
