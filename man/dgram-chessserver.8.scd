dgram-chessserver(8)

# NAME

dgram-chessserver - an external agent that plays GNU Chess

# SYNOPSIS

*dgram-chessserver* [*--program* _PATH_] [*--think* _SECONDS_]
\[*--gateway* _HOST_:_PORT_] [*--id* _ID_] [*--secret-file* _FILE_]
\[*--config* _FILE_]

# DESCRIPTION

*dgram-chessserver* lets the clients of *dgram-agents*(8) play against GNU Chess,
from the package *gnuchess*. Its id is *chessserver*.

Each request has all the moves of the game so far. So any number of games can go
on at once, taking turns to think, and they survive any restart. The agent checks
each move against the rules. GNU Chess is run afresh for each of its own, and is
told only of legal moves, in the agent's spelling. Of a long game it gets the
last 100 moves and the position before them, which is all that bears on a draw.

# OPTIONS

*--program* _PATH_
	The default is _/usr/games/gnuchess_. It is run with *--uci*.

*--think* _SECONDS_
	Its time for a move: 500 ms by default, and at most 60 seconds. If it has not
	moved 10 seconds after that, it is killed.

*--gateway*, *--id*, *--secret-file*, *--socket*, *--help* and *--version*, its
way of waiting for a gateway, its exit status, and the form of requests and
answers are as in *dgram-fileserver*(8). So is *--config*, whose section
*[agent]* here takes *program* and *think* in place of *read-only*.

# PACKETS

A _MOVE_ is two squares, such as *e2e4*. Castling is the king's move, *e1g1*, and
a promotion adds the piece, *e7e8q*. A game has at most 1000 moves, counting both
sides. A _STATE_ is *playing*, *check*, *checkmate* or *stalemate*. Other draws are
for the player to claim, by stopping.

*play* [_MOVE_...]
	GNU Chess makes the next move. The answer is *ok* _MOVE_ _STATE_, with "-" for
	the move if the game was over. Without moves, it opens as White.

*moves* [_MOVE_...]
	Answers *ok* and the legal moves that could follow.

*board* [_MOVE_...]
	Answers *ok*, *white* or *black* for the side to move, and _STATE_. The data is
	the board in eight lines, with White's pieces in capitals.

*EINVAL* says which move is not legal. *ETIMEDOUT*, *EPIPE* and *EPROTO* mean that
GNU Chess hung, ended or gave no legal move.

# EXAMPLE

In *dgramctl session*:

```
$ printf '[agent chessserver]\\nport = 402\\n' >agents.conf
$ dgram-agents --config agents.conf & dgram-chessserver &
$ echo play f2f3 e7e5 g2g4 | dgramctl agent call chessserver
ok d8h4 checkmate
```

# ORIGIN

SchemeStation had an interface to GNU Chess among its external agents. The
packets are ours.

# SEE ALSO

*dgramctl*(1), *gnuchess*(1), *dgram-agents*(7), *dgram-agents*(8),
*dgram-fileserver*(8)
