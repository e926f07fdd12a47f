C     Shared by j2.f and norton.f.
C
C     Adds the elastic trial stress, and returns its deviator and its
C     von Mises value.
      SUBROUTINE TRIAL(STRESS, DSTRAN, BULK, SHEAR, NTENS, DEV, SMISES)
      INCLUDE 'ABA_PARAM.INC'
      DIMENSION STRESS(NTENS), DSTRAN(NTENS), DEV(6)
      DVOL = DSTRAN(1) + DSTRAN(2) + DSTRAN(3)
      DO I = 1, NTENS
        IF (I .LE. 3) THEN
          STRESS(I) = STRESS(I) + BULK*DVOL
     1              + 2*SHEAR*(DSTRAN(I) - DVOL/3)
        ELSE
          STRESS(I) = STRESS(I) + SHEAR*DSTRAN(I)
        END IF
      END DO
      CALL SINV(STRESS, SMEAN, SMISES, 3, NTENS - 3)
      DO I = 1, NTENS
        DEV(I) = STRESS(I)
        IF (I .LE. 3) DEV(I) = DEV(I) - SMEAN
      END DO
      END
C
C     Returns the stress by the plastic strain increment FLOW, whose
C     derivative by SMISES is RATE, and sets the consistent tangent.
C     STATEV holds the equivalent plastic strain and the plastic strain.
      SUBROUTINE RETMAP(STRESS, STATEV, DDSDDE, BULK, SHEAR, NTENS,
     1                  DEV, SMISES, FLOW, RATE)
      INCLUDE 'ABA_PARAM.INC'
      DIMENSION STRESS(NTENS), STATEV(7), DDSDDE(NTENS,NTENS), DEV(6)
      RATIO = 0
      RADIAL = 0
      IF (FLOW .GT. 0) THEN
        RATIO = FLOW/SMISES
        RADIAL = (RATIO - RATE)*(3*SHEAR/SMISES)**2
      END IF
      EFFG = SHEAR*(1 - 3*SHEAR*RATIO)
      STATEV(1) = STATEV(1) + FLOW
      DO I = 1, NTENS
        STRESS(I) = STRESS(I) - 3*SHEAR*RATIO*DEV(I)
        STATEV(1+I) = STATEV(1+I) + MERGE(1.5D0, 3D0, I.LE.3)*RATIO*DEV(I)
        DO J = 1, NTENS
          DDSDDE(I,J) = RADIAL*DEV(I)*DEV(J)
          IF (MAX(I,J) .LE. 3) DDSDDE(I,J) = DDSDDE(I,J) + BULK - 2*EFFG/3
        END DO
        DDSDDE(I,I) = DDSDDE(I,I) + MERGE(2, 1, I.LE.3)*EFFG
      END DO
      END
C
C     Solves SLOPE*X + FACTOR*(START + X)**POWER = TARGET for X > 0 by
C     Newton's method inside a bracket. RATE is dX/dTARGET.
      SUBROUTINE ROOT(TARGET, SLOPE, FACTOR, START, POWER, X, RATE)
      INCLUDE 'ABA_PARAM.INC'
      IF (POWER .EQ. 1 .OR. FACTOR .EQ. 0) THEN
        RATE = 1/(SLOPE + FACTOR)
        X = (TARGET - FACTOR*START)*RATE
        RETURN
      END IF
      XLOW = 0
      XHIGH = TARGET/SLOPE
      IF (START .EQ. 0) XHIGH = MIN(XHIGH, (TARGET/FACTOR)**(1/POWER))
      X = XHIGH
      RATE = 0
      IF (X .LT. 1D-290) RETURN
      DO ITER = 1, 200
        TERM = FACTOR*(START + X)**POWER
        EXCESS = SLOPE*X + TERM - TARGET
        RATE = 1/(SLOPE + POWER*TERM/(START + X))
        IF (ABS(EXCESS) .LE. 2D-15*TARGET) RETURN
        IF (EXCESS .GT. 0) THEN
          XHIGH = X
        ELSE
          XLOW = X
        END IF
        X = X - EXCESS*RATE
        IF (X .LE. XLOW .OR. X .GE. XHIGH) X = (XLOW + XHIGH)/2
      END DO
      CALL XIT
      END
