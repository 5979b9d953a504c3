# docker compose -f compose/demo.yaml up      Then open the link that it prints.
services:
  demo:
    build: {context: .., dockerfile: compose/Dockerfile}
    command: [demo, --listen, "0.0.0.0:8080"]
    ports: ["127.0.0.1:8080:8080"]
    init: true
    cap_drop: [ALL]
