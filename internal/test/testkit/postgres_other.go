//go:build !linux

package testkit

import "syscall"

// unprivileged leaves the process as it is. Tests run as root only in containers, which are Linux.
func unprivileged(string) (*syscall.SysProcAttr, error) { return &syscall.SysProcAttr{}, nil }
