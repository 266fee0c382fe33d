package tcpinfo

import (
	"encoding/binary"
	"net/netip"
	"syscall"
)

// These describe sock_diag(7), the interface that the ss command uses. It needs no privileges.
const (
	sockDiagByFamily = 20 // the type of the request and of its answer
	inetDiagInfo     = 2  // the attribute that holds a struct tcp_info
	stateListening   = 10

	requestSize   = syscall.SizeofNlMsghdr + 56 // a header and a struct inet_diag_req_v2
	answerSize    = 72                          // a struct inet_diag_msg, which attributes follow
	stateOffset   = 1                           // of idiag_state in the answer
	pendingOffset = 60                          // of idiag_wqueue in the answer
	takenOffset   = 120                         // of tcpi_bytes_acked in a tcp_info
)

func query(local, remote netip.AddrPort) (Progress, bool) {
	fd, err := syscall.Socket(syscall.AF_NETLINK, syscall.SOCK_DGRAM|syscall.SOCK_CLOEXEC, syscall.NETLINK_INET_DIAG)
	if err != nil {
		return Progress{}, false
	}
	defer syscall.Close(fd)

	kernel := &syscall.SockaddrNetlink{Family: syscall.AF_NETLINK}
	if err := syscall.Sendto(fd, request(local, remote), 0, kernel); err != nil {
		return Progress{}, false
	}
	// The kernel has answered by the time the request is sent, so there is nothing to wait for.
	received := make([]byte, 2048)
	n, _, err := syscall.Recvfrom(fd, received, syscall.MSG_DONTWAIT)
	if err != nil {
		return Progress{}, false
	}
	messages, err := syscall.ParseNetlinkMessage(received[:n])
	if err != nil || len(messages) == 0 || messages[0].Header.Type != sockDiagByFamily {
		return Progress{}, false
	}
	return parseAnswer(messages[0].Data)
}

// request asks for the one socket that has these addresses.
func request(local, remote netip.AddrPort) []byte {
	message := make([]byte, requestSize)
	binary.NativeEndian.PutUint32(message[0:], requestSize)
	binary.NativeEndian.PutUint16(message[4:], sockDiagByFamily)
	binary.NativeEndian.PutUint16(message[6:], syscall.NLM_F_REQUEST)

	body := message[syscall.SizeofNlMsghdr:]
	body[0] = syscall.AF_INET6
	if local.Addr().Is4() {
		body[0] = syscall.AF_INET
	}
	body[1] = syscall.IPPROTO_TCP
	body[2] = 1 << (inetDiagInfo - 1)
	binary.NativeEndian.PutUint32(body[4:], ^uint32(0)) // in any state
	binary.BigEndian.PutUint16(body[8:], local.Port())
	binary.BigEndian.PutUint16(body[10:], remote.Port())
	copy(body[12:], local.Addr().AsSlice())
	copy(body[28:], remote.Addr().AsSlice())
	binary.NativeEndian.PutUint64(body[48:], ^uint64(0)) // with any cookie
	return message
}

func parseAnswer(answer []byte) (Progress, bool) {
	// Where no connection matches, the kernel answers with the listener on that port.
	if len(answer) < answerSize || answer[stateOffset] == stateListening {
		return Progress{}, false
	}
	pending := binary.NativeEndian.Uint32(answer[pendingOffset:])

	attributes := answer[answerSize:]
	for len(attributes) >= syscall.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(attributes))
		kind := binary.NativeEndian.Uint16(attributes[2:])
		if size < syscall.SizeofRtAttr || size > len(attributes) {
			break
		}
		value := attributes[syscall.SizeofRtAttr:size]
		if kind == inetDiagInfo && len(value) >= takenOffset+8 {
			return Progress{Taken: binary.NativeEndian.Uint64(value[takenOffset:]), Pending: int(pending)}, true
		}
		padded := (size + 3) &^ 3
		attributes = attributes[min(padded, len(attributes)):]
	}
	return Progress{}, false
}
