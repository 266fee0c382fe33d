package testkit

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// A daemon runs a server that refuses to run as root, in a folder of its own. It has no
// goroutine, so a server that outlasts a test doesn't trouble a check for leaks.
type daemon struct {
	dir        string
	attributes *syscall.SysProcAttr
	process    *exec.Cmd // nil unless the server is running
}

func newDaemon() (*daemon, error) {
	// A test's own temporary folder lies in one that another user can't enter.
	dir, err := os.MkdirTemp("", "treerpc-postgres-")
	if err != nil {
		return nil, err
	}
	attributes, err := unprivileged(dir)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &daemon{dir: dir, attributes: attributes}, nil
}

func (d *daemon) command(program string, args []string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir = d.dir
	command.SysProcAttr = d.attributes
	return command
}

// run runs a program to its end, as the server's user and in its folder.
func (d *daemon) run(program string, args ...string) error {
	output, err := d.command(program, args).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

// start starts the server, and waits until its log has one of two phrases.
// It reads the log because an answer on the port could be a stranger's.
func (d *daemon) start(ready, failed, program string, args ...string) error {
	log, err := os.Create(filepath.Join(d.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	process := d.command(program, args)
	process.Stdout = log
	process.Stderr = log
	if err := process.Start(); err != nil {
		return err
	}
	d.process = process

	deadline := time.Now().Add(Patience)
	for {
		text, err := os.ReadFile(log.Name())
		if strings.Contains(string(text), ready) {
			return nil
		}
		if err != nil || strings.Contains(string(text), failed) || time.Now().After(deadline) {
			d.stop(syscall.SIGQUIT)
			return errors.Join(err, fmt.Errorf("%s doesn't start:\n%s", program, text))
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// stop sends the server a signal, if it is running, and waits for its end.
func (d *daemon) stop(signal syscall.Signal) {
	if d.process == nil {
		return
	}
	if err := d.process.Process.Signal(signal); err != nil {
		_ = d.process.Process.Kill() // it is gone already, or this system has no such signal
	}
	_ = d.process.Wait() // a signal's exit status says nothing
	d.process = nil
}

func (d *daemon) remove() {
	_ = os.RemoveAll(d.dir) // what stays is in the system's temporary folder
}
