package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A program is a server, and how to talk to it.
type program struct {
	name    string   // in tables
	build   string   // the directory of a Go command
	runtime string   // or else the program that runs it
	args    []string // on the command line
	cores   int      // GOMAXPROCS, or 0 for 1

	calls       dialect
	events      channel
	allocations string // the URL of its count so far, if it has one
}

func (p program) named(name string, args ...string) program {
	p.name = name
	p.args = args
	return p
}

func (p program) onTwoCores() program {
	p.name += ", 2 cores"
	p.cores = 2
	return p
}

// A lab builds and starts servers. Each runs until the context that it was started with ends.
type lab struct {
	dir     string        // for binaries
	slice   time.Duration // how long one sample loads a server
	built   map[string]bool
	running sync.WaitGroup
}

// A process is a running program.
type process struct {
	program
	addr string
	pid  int
}

func (l *lab) start(ctx context.Context, p program) (*process, error) {
	path := p.runtime
	if p.build != "" {
		path = filepath.Join(l.dir, filepath.Base(p.build))
		if !l.built[path] {
			if out, err := exec.CommandContext(ctx, "go", "build", "-C", p.build, "-o", path).CombinedOutput(); err != nil {
				return nil, fmt.Errorf("building %s: %w\n%s", p.build, err, out)
			}
			l.built[path] = true
		}
	}
	cmd := exec.CommandContext(ctx, path, p.args...)
	cmd.Env = append(os.Environ(), "NODE_ENV=production", "GOMAXPROCS="+strconv.Itoa(max(p.cores, 1)))
	addr, err := l.launch(cmd, "listening on ")
	if err != nil {
		return nil, err
	}
	return &process{p, addr, cmd.Process.Pid}, nil
}

// startRedis returns the address of a new Redis.
func (l *lab) startRedis(ctx context.Context) (string, error) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	addr := free.Addr().(*net.TCPAddr)
	free.Close()
	_, err = l.launch(exec.CommandContext(ctx, "redis-server",
		"--bind", "127.0.0.1", "--port", strconv.Itoa(addr.Port), "--save", "", "--dir", l.dir), "Ready to accept connections")
	return addr.String(), err
}

// launch starts cmd, waits until it prints ready, and returns the rest of that line.
func (l *lab) launch(cmd *exec.Cmd, ready string) (string, error) {
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return "", err
	}
	defer l.running.Go(func() {
		_, _ = io.Copy(io.Discard, stdout)
		_ = cmd.Wait() // it is always killed
	})
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if _, rest, ok := strings.Cut(lines.Text(), ready); ok {
			return rest, nil
		}
	}
	return "", fmt.Errorf("%s ended without printing %q", cmd, ready)
}

// cpu returns the user and system time of all the process's threads.
func (p *process) cpu() (time.Duration, error) {
	const scheduled = 2 // with the pid, this makes the id that clock_getcpuclockid(3) returns
	var t unix.Timespec
	if err := unix.ClockGettime(int32(^p.pid<<3|scheduled), &t); err != nil {
		return 0, fmt.Errorf("reading the server's CPU clock, which needs Linux: %w", err)
	}
	return time.Duration(t.Nano()), nil
}

// resident returns the process's resident memory in KiB.
func (p *process) resident() (float64, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.pid))
	if err != nil {
		return 0, err
	}
	var size, pages int
	_, err = fmt.Sscan(string(text), &size, &pages)
	return float64(pages*os.Getpagesize()) / 1024, err
}

// allocated returns how many heap objects the process has allocated, or 0 if it can't say.
func (p *process) allocated() (float64, error) {
	if p.allocations == "" {
		return 0, nil
	}
	return p.count(p.allocations)
}

// count returns the number that a URL serves, bare or as a procedure's result.
func (p *process) count(target string) (float64, error) {
	reply, err := p.once(get(target))
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(strings.Trim(strings.TrimPrefix(string(reply), `{"ok":true,"data":`), "}"), 64)
}

// settle waits until the process is idle, so that earlier work is neither counted nor in another server's way.
func (p *process) settle() error {
	const pause = 10 * time.Millisecond
	var last time.Duration
	for range patience / pause {
		now, err := p.cpu()
		if err != nil || now-last < pause/50 {
			return err
		}
		last = now
		time.Sleep(pause)
	}
	return errors.New("the server stays busy without load")
}

// meter runs work, and returns the CPU microseconds and the allocations for each of the units that it reports.
func (p *process) meter(work func() (units int, err error)) (sample, error) {
	objectsBefore, err1 := p.allocated()
	cpuBefore, err2 := p.cpu()
	units, err3 := work()
	cpuAfter, err4 := p.cpu()
	objectsAfter, err5 := p.allocated()
	return sample{
		cost:        (cpuAfter - cpuBefore).Seconds() * 1e6 / float64(units),
		allocations: (objectsAfter - objectsBefore) / float64(units),
	}, errors.Join(err1, err2, err3, err4, err5)
}
