from ws2812_proof.proof import PinProof, Proof

from ..flow.prove import prove

__all__ = ["PinProof", "Proof", "prove"]
