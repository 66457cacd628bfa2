# Written by deploy/make-compose; docs/deploy.md describes it.

x-common: &common
  image: ${WALKMAN_IMAGE:-walkman}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *common
  # An agent that the operator removed exits with 0, and must stay out.
  restart: on-failure
  depends_on:
    certs: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, walkman, status, --agent, "127.0.0.1:7001"]
    interval: 10s

x-agent-settings: &agent-settings
  WALKMAN_COORDINATOR: coordinator:7000
  WALKMAN_LISTEN: 0.0.0.0:7001
  WALKMAN_CERTS: /certs
  WALKMAN_STATE_DIR: /var/lib/walkman

services:
  # Makes the CA once, and puts each party's key in that party's volume. It is root, with no
  # capabilities and no network, because new volumes belong to root.
  certs:
    <<: *common
    build:
      context: ".."
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${WALKMAN_BASE:-debian:12-slim}
        DEB: ${WALKMAN_DEB:-}
    user: "0:10001"
    network_mode: none
    entrypoint:
      - sh
      - -ec
      - |
        walkman certs --out /authority --role site "$$@"
        for name in coordinator operator "$$@"; do
          install -C -m 440 /authority/$$name/*.pem /certs/$$name/
        done
      - certs
    command: ["east", "north", "south", "west"]
    volumes:
      - authority:/authority
      - certs-operator:/certs/operator
      - certs-coordinator:/certs/coordinator
      - certs-east:/certs/east
      - certs-north:/certs/north
      - certs-south:/certs/south
      - certs-west:/certs/west

  coordinator:
    <<: *common
    restart: unless-stopped
    depends_on:
      certs: {condition: service_completed_successfully}
    command: [coordinator]
    environment:
      WALKMAN_LISTEN: 0.0.0.0:7000
      WALKMAN_AGENTS: "4"
      WALKMAN_TOPOLOGY: "complete"
      # The log warns that whoever reaches this port can read the page. That is this host, where
      # it is published on loopback only, and the containers in this file. Add TLS and a login, as
      # in docs/monitoring.md, before you publish it more widely.
      WALKMAN_HTTP: 0.0.0.0:8080
      WALKMAN_CERTS: /certs
      WALKMAN_STATE_DIR: /var/lib/walkman
    ports: ["127.0.0.1:${WALKMAN_PAGE_PORT-8080}:8080"]
    healthcheck:
      test: [CMD, walkman, status, --coordinator, "127.0.0.1:7000"]
      interval: 5s
    volumes:
      - certs-coordinator:/certs:ro
      - state-coordinator:/var/lib/walkman

  agent-east:
    <<: *agent
    command: [agent, --name, "east", --data, "/data/east.csv", --advertise, "agent-east:7001"]
    environment: *agent-settings
    volumes:
      - certs-east:/certs:ro
      - state-east:/var/lib/walkman
      - {type: bind, source: "../examples/breast_cancer/east.csv", target: "/data/east.csv", read_only: true}

  agent-north:
    <<: *agent
    command: [agent, --name, "north", --data, "/data/north.csv", --advertise, "agent-north:7001"]
    environment: *agent-settings
    volumes:
      - certs-north:/certs:ro
      - state-north:/var/lib/walkman
      - {type: bind, source: "../examples/breast_cancer/north.csv", target: "/data/north.csv", read_only: true}

  agent-south:
    <<: *agent
    command: [agent, --name, "south", --data, "/data/south.csv", --advertise, "agent-south:7001"]
    environment: *agent-settings
    volumes:
      - certs-south:/certs:ro
      - state-south:/var/lib/walkman
      - {type: bind, source: "../examples/breast_cancer/south.csv", target: "/data/south.csv", read_only: true}

  agent-west:
    <<: *agent
    command: [agent, --name, "west", --data, "/data/west.csv", --advertise, "agent-west:7001"]
    environment: *agent-settings
    volumes:
      - certs-west:/certs:ro
      - state-west:/var/lib/walkman
      - {type: bind, source: "../examples/breast_cancer/west.csv", target: "/data/west.csv", read_only: true}

  # Runs once. For any other command: docker compose run --rm operator status
  operator:
    <<: *common
    depends_on:
      coordinator: {condition: service_healthy}
    command: [submit, --job-file, /job, --private, --wait]
    environment:
      WALKMAN_COORDINATOR: coordinator:7000
      WALKMAN_CERTS: /certs
    volumes:
      - certs-operator:/certs:ro
      - {type: bind, source: "../examples/breast_cancer/logistic.job", target: "/job", read_only: true}

volumes:
  authority:
  certs-operator:
  certs-coordinator:
  certs-east:
  certs-north:
  certs-south:
  certs-west:
  state-coordinator:
  state-east:
  state-north:
  state-south:
  state-west:
