// Package kindtest runs a sample of every kind of type through everything that reads the model:
// generators, exporters, codecs and dialects. A new kind fails here until it has a sample.
package kindtest
