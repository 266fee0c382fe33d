package engine

import (
	"slices"
	"sync"

	"github.com/treerpc/treerpc/procedure"
)

var errSignedOut = procedure.Errorf(procedure.Unauthorized, "The session has ended")

type subscriptionSet map[*subscription]struct{}

// A registry knows the running subscriptions, so that they can be ended from outside.
//
// Each is in starting or in one set of bySubject. Ending one only cancels its context, so mu is never held for long.
type registry struct {
	mu        sync.Mutex
	starting  subscriptionSet            // still in middleware, so their subjects aren't final
	bySubject map[string]subscriptionSet // the rest; "" holds the anonymous
	closed    error
}

func (r *registry) add(s *subscription) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.starting == nil {
		r.starting = subscriptionSet{}
		r.bySubject = map[string]subscriptionSet{}
	}
	r.starting[s] = struct{}{}
	if r.closed != nil {
		s.end(r.closed)
	}
}

// identify files s under its subject. A sign-out while its credentials were being checked still ends it.
func (r *registry) identify(s *subscription, subject string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.forget(s)
	if slices.Contains(s.signedOut, subject) {
		s.end(errSignedOut)
	}
	s.subject = subject
	s.signedOut = nil
	if r.bySubject[subject] == nil {
		r.bySubject[subject] = subscriptionSet{}
	}
	r.bySubject[subject][s] = struct{}{}
}

func (r *registry) remove(s *subscription) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.forget(s)
}

func (r *registry) forget(s *subscription) {
	delete(r.starting, s)
	delete(r.bySubject[s.subject], s)
	if len(r.bySubject[s.subject]) == 0 {
		delete(r.bySubject, s.subject)
	}
}

func (r *registry) endAll(reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = reason
	for s := range r.starting {
		s.end(reason)
	}
	for _, set := range r.bySubject {
		for s := range set {
			s.end(reason)
		}
	}
}

// EndSubscriptions ends every subscription of a subject with UNAUTHORIZED.
func (e *Engine) EndSubscriptions(subject string) {
	if subject == "" {
		return
	}
	r := &e.subscriptions
	r.mu.Lock()
	defer r.mu.Unlock()
	for s := range r.starting {
		s.signedOut = append(s.signedOut, subject)
	}
	for s := range r.bySubject[subject] {
		s.end(errSignedOut)
	}
}
