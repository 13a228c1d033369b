/* The rules of chess, against the well-known counts of move sequences ("perft"). */
#include "agents/chessserver/rules.h"
#include "tests/rig/rig.h"

/* NOLINTNEXTLINE(misc-no-recursion) */
static unsigned sequences(const struct position *position, int depth)
{
	struct moves moves;
	unsigned count = 0;

	position_moves(position, &moves);
	for (size_t i = 0; i < moves.count; i++) {
		struct position next = *position;

		position_play(&next, moves.list[i]);
		count += depth > 1 ? sequences(&next, depth - 1) : 1;
	}
	return count;
}

/* White is to move. Whatever stands where it does at the start of a game has never moved. */
static struct position position_of(const char *ranks)
{
	struct position position = position_initial();

	for (int i = 0; i < SQUARES; i++) {
		int square = (FILES - 1 - i / FILES) * FILES + i % FILES;

		position.moved[square] = position.board[square] != ranks[i];
		position.board[square] = (char)(ranks[i] == '.' ? 0 : ranks[i]);
	}
	return position;
}

TEST(every_move_from_the_opening_position_is_found, .no_bus = true)
{
	const struct position position = position_initial();

	assert_int_equal(sequences(&position, 3), 8902);
}

TEST(castling_and_pins_follow_the_rules, .no_bus = true)
{
	const struct position position =
		position_of("r...k..rp.ppqpb.bn..pnp....PN....p..P.....N..Q.pPPPBBPPPR...K..R");

	assert_int_equal(sequences(&position, 3), 97862);
}

TEST(en_passant_may_not_uncover_check, .no_bus = true)
{
	const struct position position =
		position_of("..........p........p....KP.....r.R...p.k............P.P.........");

	assert_int_equal(sequences(&position, 4), 43238);
}

TEST(a_pawn_is_promoted_to_each_of_four_pieces, .no_bus = true)
{
	const struct position position =
		position_of("r...k..rPppp.ppp.b...nbNnP......BBP.P...q....N..Pp.P..PPR..Q.RK.");

	assert_int_equal(sequences(&position, 3), 9467);
}
