.PHONY: test test-stack lint generate demo helpdesk helpdesk-build test-helpdesk test-platforms test-mcp test-bench bench fuzz soak faults api-check

# The race detector needs a C compiler. CI must have one.
RACE := $(if $(CI)$(filter 1,$(shell go env CGO_ENABLED)),-race)

test: node_modules/.package-lock.json
	go test $(RACE) ./...
	go test -run 'Allocations' ./httpadapter
	npm test

# Inside chi, Gin and Echo, and the task board in Chromium.
test-stack: node_modules/.package-lock.json
	cd internal/test/stack && go test $(RACE) ./...
	npm run test:browser

lint: node_modules/.package-lock.json
	go vet ./...
	golangci-lint run
	cd internal/test/stack && go vet ./... && golangci-lint run
	cd bench && go vet ./... && golangci-lint run
	cd examples/helpdesk && go vet ./... && golangci-lint run
	npm run lint
	npm run typecheck

generate:
	go generate ./...
	cd examples/helpdesk && go generate ./generate

demo: node_modules/.package-lock.json
	npx vite build examples/taskboard/web
	go run ./examples/taskboard $(ARGS)

helpdesk:
	@examples/helpdesk/with-postgres true # fails before the build if there is no PostgreSQL
	$(MAKE) helpdesk-build
	examples/helpdesk/with-postgres examples/helpdesk/start

helpdesk-build: examples/helpdesk/node_modules/.package-lock.json
	go build -C examples/helpdesk -o dist/helpdesk .
	cd examples/helpdesk && NEXT_TELEMETRY_DISABLED=1 npm run build

test-helpdesk: helpdesk-build
	cd examples/helpdesk && go test ./... && npm test

# The generated client in Next.js, Vite, Jest, Node and Bun.
test-platforms:
	client/internal/platforms/run

test-mcp: node_modules/.package-lock.json
	scripts/mcp-conformance

test-bench:
	cd bench && go test .

bench: node_modules/.package-lock.json
	go run -C bench . $(ARGS)

FUZZTIME ?= 5m
fuzz:
	scripts/fuzz $(FUZZTIME)

soak:
	go test -count=1 -timeout 20m -v -run TestSoak ./internal/test/stress -soak 10m

faults:
	go test -count=1 -timeout 30m -v -run 'TestFaults$$' ./internal/test/fleettest -deliveries 1000000
	go test -count=1 -timeout 30m -v -run TestPostgresFaults ./internal/test/fleettest -mutations 20000

# The latest release.
BASE ?= 90e3b64
api-check:
	scripts/api-check $(BASE)

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund

examples/helpdesk/node_modules/.package-lock.json: examples/helpdesk/package.json examples/helpdesk/package-lock.json
	cd examples/helpdesk && npm ci --no-audit --no-fund
